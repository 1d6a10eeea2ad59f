"""Just enough HTTP, server-sent events and JSON-RPC for the five programs."""

import itertools
import json
from collections.abc import Callable, Iterable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.request import Request, urlopen

Json = dict[str, Any]
PORT = 8080
IDS = itertools.count(1)


class Call(BaseHTTPRequestHandler):
    def body(self) -> str:
        return self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()

    def reply(self, text: str, status: int = 200, media: str = "text/plain") -> None:
        self.send_response_only(status)
        self.send_header("Content-Type", media)
        self.send_header("Content-Length", str(len(text.encode())))
        self.end_headers()
        self.wfile.write(text.encode())

    def reply_json(self, message: Json) -> None:
        self.reply(json.dumps(message), media="application/json")

    def reply_events(self, messages: Iterable[Json]) -> None:
        self.send_response_only(200)
        self.send_header("Content-Type", "text/event-stream")
        self.end_headers()
        for message in messages:
            self.wfile.write(f"data: {json.dumps(message)}\n\n".encode())

    def trace(self) -> dict[str, str]:
        """Pass these headers on, and the calls for one question share a trace id."""
        return {name: self.headers[name] for name in ["traceparent"] if name in self.headers}


def serve(handle: Callable[[Call], None]) -> None:
    class Handler(Call):
        def do_GET(self) -> None:
            handle(self)

        do_POST = do_GET

    server = ThreadingHTTPServer(("127.0.0.1", PORT), Handler)
    print(f"listening on {PORT}")
    server.serve_forever()


def post(url: str, message: Json, headers: dict[str, str]) -> Iterator[Json]:
    """Yield the reply, or each event of a streamed one."""
    usual = {"Content-Type": "application/json", "Accept": "application/json, text/event-stream"}
    with urlopen(Request(url, json.dumps(message).encode(), usual | headers)) as reply:
        if reply.headers.get_content_type() == "text/event-stream":
            yield from (json.loads(line[5:]) for line in reply if line.startswith(b"data:"))
        elif body := reply.read():
            yield json.loads(body)


def request(method: str, params: Json) -> Json:
    return notification(method, params) | {"id": next(IDS)}


def notification(method: str, params: Json) -> Json:
    return {"jsonrpc": "2.0", "method": method, "params": params}


def result(asked: Json, value: Json) -> Json:
    return {"jsonrpc": "2.0", "id": asked["id"], "result": value}


def unknown_method(asked: Json) -> Json:
    error = {"code": -32601, "message": f"no method {asked['method']}"}
    return {"jsonrpc": "2.0", "id": asked.get("id"), "error": error}
