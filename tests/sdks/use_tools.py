"""Uses the tools of tools.py, in the newest protocol and in the one with sessions."""

import asyncio
import sys

from mcp import Client


async def use(url, mode):
    async with Client(url + "/mcp", mode=mode) as client:
        progressed = asyncio.Event()

        async def on_progress(*_):
            progressed.set()

        names = [tool.name for tool in (await client.list_tools()).tools]
        waiting = asyncio.create_task(client.call_tool("wait", progress_callback=on_progress))
        await asyncio.wait_for(progressed.wait(), 60)
        await client.call_tool("release", {"word": "streamed"})
        print(mode, *names, (await waiting).content[0].text)


for mode in ["auto", "legacy"]:
    asyncio.run(use(sys.argv[1], mode))
