#!/usr/bin/env python3
"""Keeps each note that is posted to it, and answers with all of them."""

from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

NOTES = Path("/data/notes.txt")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        note = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        with NOTES.open("ab") as notes:
            notes.write(note + b"\n")
        self.do_GET()

    def do_GET(self) -> None:
        self.send_response(200)
        self.end_headers()
        self.wfile.write(NOTES.read_bytes())


NOTES.touch()
print(f"notes found: {len(NOTES.read_bytes().splitlines())}")
HTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
