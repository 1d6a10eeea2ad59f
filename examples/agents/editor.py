#!/usr/bin/env python3
"""An A2A agent that has another find the facts, and a model write them up."""

import os

import agent
import wire


def write_up(question: str, trace: dict[str, str]) -> str:
    print(f"asking the researcher: {question}")
    notes = agent.ask(os.environ["RESEARCHER_URL"], question, trace)
    messages = [
        {"role": "system", "content": f"Answer in one sentence, from these notes:\n{notes}"},
        {"role": "user", "content": question},
    ]
    print("asking the model")
    url = os.environ["LLM_URL"] + "/v1/chat/completions"
    [reply] = wire.post(url, {"messages": messages}, trace)
    return str(reply["choices"][0]["message"]["content"])


agent.serve("editor", "Answers a question in one sentence", write_up)
