"""Just enough A2A 1.0 to be an agent that streams, and to ask one."""

import json
import uuid
from collections.abc import Callable, Iterator
from urllib.request import Request, urlopen

import wire
from wire import Call, Json

Work = Callable[[str, dict[str, str]], str]


class TaskFailed(OSError):
    pass


def ask(base_url: str, question: str, trace: dict[str, str]) -> str:
    with urlopen(Request(f"{base_url}/.well-known/agent-card.json", headers=trace)) as reply:
        # The agent wrote its own address here. amber has made it one that works for us.
        url = json.load(reply)["supportedInterfaces"][0]["url"]
    request = wire.request("SendStreamingMessage", {"message": message("ROLE_USER", question)})
    answer = ""
    for event in list(wire.post(url, request, trace | {"A2A-Version": "1.0"})):
        if artifact := event["result"].get("artifactUpdate"):
            answer += artifact["artifact"]["parts"][0]["text"]
        status = event["result"].get("statusUpdate", {}).get("status", {})
        if status.get("state") == "TASK_STATE_FAILED":
            raise TaskFailed(status["message"]["parts"][0]["text"])
    return answer


def serve(name: str, description: str, work: Work) -> None:
    interface = {"url": f"http://localhost:{wire.PORT}/", "protocolBinding": "JSONRPC"}
    card = {
        "name": name,
        "description": description,
        "version": "1",
        "supportedInterfaces": [interface | {"protocolVersion": "1.0"}],
        "capabilities": {"streaming": True},
        "defaultInputModes": ["text/plain"],
        "defaultOutputModes": ["text/plain"],
        "skills": [{"id": name, "name": name, "description": description, "tags": ["questions"]}],
    }

    def handle(call: Call) -> None:
        if call.command == "GET":
            return call.reply_json(card)
        asked = json.loads(call.body())
        if asked["method"] != "SendStreamingMessage":
            return call.reply_json(wire.unknown_method(asked))
        question = asked["params"]["message"]["parts"][0]["text"]
        call.reply_events(wire.result(asked, step) for step in task(work, question, call.trace()))

    wire.serve(handle)


def task(work: Work, question: str, trace: dict[str, str]) -> Iterator[Json]:
    ids: Json = {"taskId": new_id(), "contextId": new_id()}
    working = {"state": "TASK_STATE_WORKING"}
    yield {"task": {"id": ids["taskId"], "contextId": ids["contextId"], "status": working}}
    try:
        artifact = {"artifactId": new_id(), "parts": [{"text": work(question, trace)}]}
    except OSError as error:
        print(f"failed: {error}")
        status = {"state": "TASK_STATE_FAILED", "message": message("ROLE_AGENT", str(error))}
    else:
        yield {"artifactUpdate": ids | {"artifact": artifact}}
        status = {"state": "TASK_STATE_COMPLETED"}
    yield {"statusUpdate": ids | {"status": status}}


def message(role: str, text: str) -> Json:
    return {"messageId": new_id(), "role": role, "parts": [{"text": text}]}


def new_id() -> str:
    return uuid.uuid4().hex[:8]
