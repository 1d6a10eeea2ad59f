import uvicorn
from a2a.server.request_handlers import DefaultRequestHandler
from a2a.server.routes import create_agent_card_routes, create_jsonrpc_routes
from a2a.server.tasks import InMemoryTaskStore
from a2a.types import AgentCapabilities, AgentCard, AgentInterface, AgentSkill
from executor import GREETING, Greeter
from starlette.applications import Starlette

interface = AgentInterface(
    url="http://127.0.0.1:9009/", protocol_binding="JSONRPC", protocol_version="1.0"
)
card = AgentCard(
    name="greeter",
    description=f"Says {GREETING}.",
    version="0.1.0",
    default_input_modes=["text/plain"],
    default_output_modes=["text/plain"],
    skills=[AgentSkill(id="greet", name="Greet", description="Greets a name.", tags=["text"])],
    capabilities=AgentCapabilities(),
    supported_interfaces=[interface],
)
handler = DefaultRequestHandler(Greeter(), InMemoryTaskStore(), card)
routes = create_agent_card_routes(card) + create_jsonrpc_routes(handler, "/")
uvicorn.run(Starlette(routes=routes), host="127.0.0.1", port=9009)
