#!/usr/bin/env python3
"""An A2A agent that looks things up with MCP tools."""

import os

import agent
import wire

TOOLS_URL = os.environ["TOOLS_URL"]
VERSION = "2025-06-18"


def connect() -> None:
    client = {"name": "researcher", "version": "1"}
    hello = {"protocolVersion": VERSION, "capabilities": {}, "clientInfo": client}
    list(wire.post(TOOLS_URL, wire.request("initialize", hello), {}))
    list(wire.post(TOOLS_URL, wire.notification("notifications/initialized", {}), {}))
    [listing] = wire.post(TOOLS_URL, wire.request("tools/list", {}), {})
    print("tools:", *(tool["name"] for tool in listing["result"]["tools"]))


def use(tool: str, arguments: wire.Json, trace: dict[str, str]) -> str:
    print(tool, arguments)
    params = {"name": tool, "arguments": arguments, "_meta": {"progressToken": agent.new_id()}}
    *_progress, reply = wire.post(TOOLS_URL, wire.request("tools/call", params), trace)
    text = str(reply["result"]["content"][0]["text"])
    if reply["result"]["isError"]:
        raise agent.TaskFailed(text)
    return text


def research(question: str, trace: dict[str, str]) -> str:
    title = use("search", {"query": question}, trace)
    return use("read", {"title": title}, trace)


connect()
agent.serve("researcher", "Finds the page that answers a question", research)
