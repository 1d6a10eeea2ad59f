"""Sends and answers POST requests whose bodies are text."""

from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen


def post(url: str, text: str) -> str:
    with urlopen(url, text.encode()) as reply:
        return str(reply.read().decode())


def answer_posts(answer: Callable[[str], str]) -> None:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            asked = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            reply = answer(asked.decode(errors="replace")).encode()
            self.send_response_only(200)
            self.send_header("Content-Length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

        def do_GET(self) -> None:
            self.send_response_only(405)
            self.send_header("Allow", "POST")
            self.end_headers()

    ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
