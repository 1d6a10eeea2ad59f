"""Sends an A2A agent a message, streamed and not, and prints each reply."""

import asyncio
import sys

from a2a.client import ClientConfig, create_client
from a2a.helpers import get_stream_response_text, new_text_message
from a2a.types import Role, SendMessageRequest


async def main(url, text, *modes):
    for mode in modes:
        client = await create_client(url, ClientConfig(streaming=mode == "streamed"))
        request = SendMessageRequest(message=new_text_message(text, role=Role.ROLE_USER))
        async for reply in client.send_message(request):
            print(mode, reply.WhichOneof("payload"), get_stream_response_text(reply))
        await client.close()


asyncio.run(main(*sys.argv[1:]))
