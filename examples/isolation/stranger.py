"""Tries the address that it is told, and its slot if that is bound."""

import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.error import URLError
from urllib.request import urlopen


def attempt(url: str | None) -> str:
    if url is None:
        return "not bound"
    try:
        with urlopen(url, timeout=5):
            return "got in"
    except URLError as error:
        return f"blocked ({error.reason})"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        text = f"stranger, by the address: {attempt('http:/' + self.path)}\n"
        text += f"stranger, by its slot: {attempt(os.environ.get('VAULT_URL'))}\n"
        print(text, end="")
        self.send_response_only(200)
        self.end_headers()
        self.wfile.write(text.encode())


ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
