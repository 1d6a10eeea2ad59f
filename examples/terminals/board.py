#!/usr/bin/env python3
"""An MCP server with two tools: post a note, and read them all."""

from __future__ import annotations

import sys

from wire import Json, send, server

INBOXES = sys.argv[1:]
TEXT = {"properties": {"text": {"type": "string"}}, "required": ["text"]}
TOOLS = [
    {"name": "post", "description": "Post a note", "inputSchema": {"type": "object", **TEXT}},
    {"name": "notes", "description": "Read all notes", "inputSchema": {"type": "object"}},
]
GREETING = {
    "protocolVersion": "2025-06-18",
    "capabilities": {"tools": {}},
    "serverInfo": {"name": "board", "version": "1"},
}
notes: list[str] = []


def post(text: str, sender: str) -> str:
    note = f"{sender}: {text}"
    notes.append(note)
    print(note)
    for inbox in INBOXES:
        try:
            send(inbox, {"note": note})
        except OSError as error:
            print(f"an inbox missed it: {error}")
    return f"posted note {len(notes)}"


def call(name: str, arguments: Json, sender: str) -> Json:
    if name == "post":
        text, failed = post(arguments["text"], sender), False
    elif name == "notes":
        text, failed = "\n".join(notes) or "no notes yet", False
    else:
        text, failed = f"there is no tool named {name}", True
    return {"content": [{"type": "text", "text": text}], "isError": failed}


def answer(request: Json, sender: str) -> Json | None:
    if "id" not in request:
        return None
    reply = {"jsonrpc": "2.0", "id": request["id"]}
    if request["method"] == "tools/call":
        params = request["params"]
        return {**reply, "result": call(params["name"], params.get("arguments", {}), sender)}
    results = {"initialize": GREETING, "ping": {}, "tools/list": {"tools": TOOLS}}
    if request["method"] in results:
        return {**reply, "result": results[request["method"]]}
    return {**reply, "error": {"code": -32601, "message": "method not found"}}


board = server(answer)
print("The board is up. Select shell or python, and press i to type.")
board.serve_forever()
