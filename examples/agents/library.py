#!/usr/bin/env python3
"""An MCP server with two tools: search, which reports its progress, and read."""

import json
import time
from collections.abc import Iterator

import wire
from wire import Call, Json

PAGES = {
    "tides": "The Moon pulls harder on the near side of the Earth than on the far side.",
    "bees": "Bees dance, and the angle of the dance gives the direction from the Sun.",
    "sky": "Air scatters blue light far more than red.",
}
TOOLS = {
    "search": ("query", "Find the title of the page that answers a query"),
    "read": ("title", "Read a page"),
}


def describe(name: str) -> Json:
    argument, description = TOOLS[name]
    schema = {"type": "object", "properties": {argument: {"type": "string"}}}
    return {"name": name, "description": description, "inputSchema": schema}


def run_tool(asked: Json) -> Iterator[Json]:
    params = asked["params"]
    print(params["name"], params["arguments"])
    if params["name"] == "search":
        yield from leaf_through(params.get("_meta", {}).get("progressToken"))
        query = params["arguments"]["query"].lower()
        found = next((title for title in PAGES if title in query), None)
    else:
        found = PAGES.get(params["arguments"].get("title"))
    content = [{"type": "text", "text": found or "the library has no page on that"}]
    yield wire.result(asked, {"content": content, "isError": found is None})


def leaf_through(token: object) -> Iterator[Json]:
    for done, title in enumerate(PAGES, start=1):
        time.sleep(0.3)  # Slow enough to watch.
        progress = {"progressToken": token, "progress": done, "total": len(PAGES), "message": title}
        if token is not None:
            yield wire.notification("notifications/progress", progress)


def handle(call: Call) -> None:
    if call.command != "POST":
        return call.reply("", 405)
    asked = json.loads(call.body())
    if "id" not in asked:
        call.reply("", 202)
    elif asked["method"] == "initialize":
        server = {"name": "library", "version": "1"}
        hello = {
            "protocolVersion": "2025-06-18",
            "capabilities": {"tools": {}},
            "serverInfo": server,
        }
        call.reply_json(wire.result(asked, hello))
    elif asked["method"] == "tools/list":
        call.reply_json(wire.result(asked, {"tools": [describe(name) for name in TOOLS]}))
    elif asked["method"] == "tools/call":
        call.reply_events(run_tool(asked))
    else:
        call.reply_json(wire.unknown_method(asked))


wire.serve(handle)
