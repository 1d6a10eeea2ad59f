"""Creates a child and shares a link with it, through the official MCP client."""

import asyncio
import os

from mcp import Client, MCPError

COMPONENT = "amber.v1.framework_component"
CAPS = "amber.v1.framework_dynamic_caps"


async def main() -> None:
    async with Client(os.environ["CTL"] + "/mcp") as children:
        print(*(tool.name for tool in (await children.list_tools()).tools))
        wish = {"op": "create_child", "template": "job", "name": "j1"}
        made = await children.call_tool(f"{COMPONENT}.mutate", wish)
        print(made.structured_content["data"]["child"]["selector"])
        try:
            await children.call_tool(f"{COMPONENT}.inspect", {"op": "get_child", "child": "j2"})
        except MCPError as error:
            print(error.code, error.data["code"])
    async with Client(os.environ["AMBER_DYNAMIC_CAPS_API_URL"] + "/mcp") as caps:
        selector = {"kind": "self_provide", "component_id": "components./boss", "provide_name": "api"}
        source = {"kind": "root_authority", "root_authority_selector": selector}
        offer = {"op": "share", "source": source, "recipient_component_id": "components./j1"}
        print((await caps.call_tool(f"{CAPS}.mutate", offer)).structured_content["data"]["outcome"])
        print((await caps.read_resource("amber://framework-dynamic-caps")).contents[0].mime_type)


asyncio.run(main())
