#!/usr/bin/env python3
"""Says when it was called, and by whom."""

import time
from http.server import BaseHTTPRequestHandler, HTTPServer


class Stamp(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"{time.strftime('%F %T')} {self.headers['x-amber-peer-id']}".encode())


HTTPServer(("127.0.0.1", 8081), Stamp).serve_forever()
