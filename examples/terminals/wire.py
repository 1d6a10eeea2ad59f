"""JSON over HTTP, for the three programs."""

import json
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.request import Request, urlopen

Json = dict[str, Any]
PORT = 8080
HEADERS = {"Content-Type": "application/json"}


def send(url: str, message: Json) -> Any:
    with urlopen(Request(url, json.dumps(message).encode(), HEADERS)) as reply:
        return json.loads(reply.read() or "null")


def server(answer: Callable[[Json, str], "Json | None"]) -> ThreadingHTTPServer:
    """Reply to each POST with what `answer` makes of its body and its sender."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            # amber sets this header, so a caller cannot lie about who it is.
            sender = self.headers.get("x-amber-peer-id", "someone")
            try:
                length = int(self.headers.get("Content-Length", "0"))
                reply = answer(json.loads(self.rfile.read(length)), sender)
                status = 200 if reply else 202
            except (ValueError, LookupError, TypeError) as error:
                status, reply = 400, {"error": f"bad request: {error!r}"}
            body = json.dumps(reply).encode() if reply else b""
            self.send_response_only(status)
            self.send_header("Content-Type", HEADERS["Content-Type"])
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    return ThreadingHTTPServer(("127.0.0.1", PORT), Handler)
