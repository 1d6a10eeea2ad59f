#!/usr/bin/env python3
"""Passes the path to the notebook as a note, and shows all there are."""

import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen


class Front(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        try:
            with urlopen(os.environ["NOTEBOOK_URL"] + self.path) as reply:
                status, notes = 200, reply.read()
        except OSError as error:
            status, notes = 502, f"The notebook is away: {error}\n".encode()
        self.send_response(status)
        self.end_headers()
        self.wfile.write(notes or b"No notes yet. Add one to the end of this URL.\n")


ThreadingHTTPServer(("127.0.0.1", 8080), Front).serve_forever()
