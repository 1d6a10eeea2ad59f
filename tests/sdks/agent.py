"""Serves an A2A agent that streams back the text it read, in capitals."""

import uvicorn
from a2a.helpers import new_task_from_user_message, new_text_part
from a2a.server.agent_execution import AgentExecutor
from a2a.server.request_handlers import DefaultRequestHandler
from a2a.server.routes import create_agent_card_routes, create_jsonrpc_routes
from a2a.server.tasks import InMemoryTaskStore, TaskUpdater
from a2a.types import AgentCapabilities, AgentCard, AgentInterface
from starlette.applications import Starlette


class Echo(AgentExecutor):
    async def execute(self, context, event_queue):
        await event_queue.enqueue_event(new_task_from_user_message(context.message))
        task = TaskUpdater(event_queue, context.task_id, context.context_id)
        await task.start_work()
        text = context.get_user_input()
        # Capitals are no longer a URL to amber, so they show what really arrived.
        await task.add_artifact([new_text_part(f"{text.upper()} {text}")])
        await task.complete()

    async def cancel(self, context, event_queue):
        await TaskUpdater(event_queue, context.task_id, context.context_id).cancel()


interface = AgentInterface(
    url="http://0.0.0.0:9999/rpc", protocol_binding="JSONRPC", protocol_version="1.0"
)
card = AgentCard(
    name="echo", capabilities=AgentCapabilities(streaming=True), supported_interfaces=[interface]
)
handler = DefaultRequestHandler(Echo(), InMemoryTaskStore(), card)
routes = create_agent_card_routes(card) + create_jsonrpc_routes(handler, "/rpc")
uvicorn.run(Starlette(routes=routes), port=8080)
