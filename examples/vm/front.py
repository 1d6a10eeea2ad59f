#!/usr/bin/env python3
"""Passes the path to the notebook as a note, and shows all there are."""

import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen


class Front(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        with urlopen(os.environ["NOTEBOOK_URL"] + self.path) as reply:
            notes = reply.read()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(notes or b"No notes yet. Add one to the end of this URL.\n")


ThreadingHTTPServer(("127.0.0.1", 8080), Front).serve_forever()
