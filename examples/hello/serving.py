"""The little HTTP server and client that the three programs share."""

import threading
import time
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import urlopen

PORT = 8080
GREEN, RED, DIM, PLAIN = "\033[32m", "\033[31m", "\033[2m", "\033[0m"


def fetch(url: str) -> str:
    with urlopen(url) as reply:
        return str(reply.read().decode().strip())


def every(seconds: float, task: Callable[[], None]) -> None:
    def repeat() -> None:
        while True:
            time.sleep(seconds)
            task()

    threading.Thread(target=repeat, daemon=True).start()


def serve(answer: Callable[[str], str]) -> None:
    """Reply to each GET with what `answer` makes of its path."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            try:
                status, colour, text = 200, GREEN, answer(self.path)
            except OSError as error:
                status, colour, text = 502, RED, str(error)
            # amber sets this header, so a caller cannot lie about who it is.
            caller = self.headers.get("x-amber-peer-id", "itself")
            print(f"{colour}{status}{PLAIN} {text} {DIM}for {caller}{PLAIN}")
            body = f"{text}\n".encode()
            self.send_response_only(status)
            self.send_header("Content-Type", "text/plain; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    server = ThreadingHTTPServer(("127.0.0.1", PORT), Handler)
    print(f"listening on {PORT}")
    server.serve_forever()
