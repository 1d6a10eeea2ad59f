#!/usr/bin/env python3
"""Offers chat completions, and is the only program that knows the model and its key."""

import json
import os

import wire
from wire import Call, Json

MODEL = os.environ["MODEL"]


def repeat_the_notes(chat: Json) -> Json:
    """Stands in for a model."""
    notes = chat["messages"][0]["content"].splitlines()[-1]
    message = {"role": "assistant", "content": notes}
    return {"model": MODEL, "choices": [{"index": 0, "message": message, "finish_reason": "stop"}]}


def handle(call: Call) -> None:
    chat = json.loads(call.body()) | {"model": MODEL}
    print(f"{MODEL} answers {call.headers['x-amber-peer-id']}")
    if MODEL == "offline":
        return call.reply_json(repeat_the_notes(chat))
    headers = call.trace() | {"Authorization": f"Bearer {os.environ['API_KEY']}"}
    try:
        [reply] = wire.post(os.environ["UPSTREAM_URL"] + call.path, chat, headers)
    except OSError as error:
        print(f"upstream failed: {error}")
        return call.reply(str(error), 502)
    call.reply_json(reply)


wire.serve(handle)
