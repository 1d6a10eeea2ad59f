#!/usr/bin/env python3
"""Turns the API's answer into a page. It never sees the catalog or its key."""

import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen


def page() -> str:
    with urlopen(os.environ["API_URL"]) as reply:
        offer = json.load(reply)
    lines = [f"{name:8}{price:6.2f}" for name, price in offer["prices"].items()]
    return "\n".join([offer["notice"], *lines, ""])


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        try:
            status, text = 200, page()
        except OSError as error:
            status, text = 502, f"The API is away: {error}\n"
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())


print("listening on 8080")
ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
