#!/usr/bin/env python3
"""Takes a question as plain text, and asks a few of its own while that costs nothing."""

import itertools
import os
import threading
import time

import agent
import wire

QUESTIONS = [
    "Why are there tides?",
    "How do bees share directions?",
    "Who invented teleportation?",
    "Why is the sky blue?",
]


def answer(question: str, trace: dict[str, str]) -> str:
    try:
        text = agent.ask(os.environ["EDITOR_URL"], question, trace)
    except OSError as error:
        text = f"No answer: {error}"
    print(f"\033[1m{question}\033[0m {text}")
    return text


def keep_asking() -> None:
    for question in itertools.cycle(QUESTIONS):
        answer(question, {})
        time.sleep(2)


if os.environ["MODEL"] == "offline":
    threading.Thread(target=keep_asking, daemon=True).start()
wire.serve(lambda call: call.reply(answer(call.body() or QUESTIONS[0], call.trace()) + "\n"))
