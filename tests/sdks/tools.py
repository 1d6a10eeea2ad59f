"""Serves MCP tools. `wait` ends only once its progress has reached the caller."""

import asyncio

from mcp.server.mcpserver import Context, MCPServer

server = MCPServer("tools")
released = asyncio.Queue()


@server.tool()
async def wait(context: Context) -> str:
    await context.report_progress(1, 2, "waiting")
    return await released.get()


@server.tool()
async def release(word: str) -> str:
    await released.put(word)
    return "released"


server.run("streamable-http", port=8080)
