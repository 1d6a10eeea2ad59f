"""The little JSON client and server that the programs share."""

import json
import os
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.error import HTTPError
from urllib.parse import unquote
from urllib.request import Request, urlopen

CAPABILITIES = os.environ["AMBER_DYNAMIC_CAPS_API_URL"]


def call(method: str, url: str, body: object = None) -> Any:
    data = None if body is None else json.dumps(body).encode()
    request = Request(url, data, {"Content-Type": "application/json"}, method=method)
    try:
        with urlopen(request) as reply:
            return json.loads(reply.read() or "null")
    except HTTPError as error:
        raise OSError(error.read().decode().strip()) from None


def listen(answer: Callable[[str, str], object]) -> ThreadingHTTPServer:
    """Reply to each GET with what `answer` makes of its caller and its path."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            try:
                status, result = 200, answer(self.headers["x-amber-peer-id"], unquote(self.path[1:]))
            except OSError as error:
                status, result = 502, str(error)
            body = f"{json.dumps(result)}\n".encode()
            self.send_response_only(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    return ThreadingHTTPServer(("127.0.0.1", 8080), Handler)
