#!/usr/bin/env python3
"""Stands in for a service that amber does not run. Usage: catalog.py [PORT]"""

import json
import sys
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

KEY = "opensesame"
PRICES = {"tea": 4.0, "coffee": 5.0, "cake": 6.5}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        is_known = self.headers["X-Api-Key"] == KEY
        self.send_response(200 if is_known else 401)
        self.end_headers()
        self.wfile.write(json.dumps(PRICES if is_known else {}).encode())


port = int(sys.argv[1]) if sys.argv[1:] else 9300
server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
print(f"http://127.0.0.1:{server.server_port}", flush=True)
with suppress(KeyboardInterrupt):
    server.serve_forever()
