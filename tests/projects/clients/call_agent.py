"""Calls an A2A agent without pause until it gives the last reply, and prints each new one.

A call that fails ends the program.
"""

import asyncio
import sys

import httpx
from a2a.client import ClientConfig, create_client
from a2a.helpers import get_stream_response_text, new_text_message
from a2a.types import Role, SendMessageRequest


async def main(url, last):
    config = ClientConfig(streaming=False, httpx_client=httpx.AsyncClient(timeout=60))
    client, seen = await create_client(url, config), None
    while seen != last:
        request = SendMessageRequest(message=new_text_message("amber", role=Role.ROLE_USER))
        (reply,) = [get_stream_response_text(r) async for r in client.send_message(request)]
        if reply != seen:
            print(seen := reply, flush=True)


asyncio.run(main(*sys.argv[1:]))
