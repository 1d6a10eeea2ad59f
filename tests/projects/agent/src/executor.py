from a2a.helpers import new_text_message
from a2a.server.agent_execution import AgentExecutor

GREETING = "Hello"


class Greeter(AgentExecutor):
    async def execute(self, context, event_queue):
        await event_queue.enqueue_event(new_text_message(f"{GREETING}, {context.get_user_input()}"))

    async def cancel(self, context, event_queue):
        raise NotImplementedError
