"""Starts the command in its arguments as an MCP server. Each line of input is a tool call."""

import asyncio
import json
import os
import sys

from mcp import Client, StdioServerParameters, stdio_client


async def main(mode, command, *args):
    server = StdioServerParameters(command=command, args=list(args), env=dict(os.environ))
    async with Client(stdio_client(server), mode=mode) as client:
        tools = (await client.list_tools()).tools
        print(json.dumps({tool.name: tool.annotations.read_only_hint for tool in tools}), flush=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            result = await client.call_tool(*json.loads(line))
            assert json.loads(result.content[0].text) == result.structured_content
            print(json.dumps({**result.structured_content, "is_error": result.is_error}), flush=True)


asyncio.run(main(*sys.argv[1:]))
