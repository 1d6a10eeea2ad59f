#!/usr/bin/env python3
"""The overlay: amber shows it the graph, and it asks for a redactor on each HTTP binding."""

import json
import os

from posts import answer_posts

REPLACEMENT = "[redacted]"  # Change this and save.

REDACTOR = {
    # The text "${config.password}", which amber fills in when the scenario runs.
    "config": {"secret": os.environ["SECRET_REFERENCE"]},
    "config_schema": {
        "type": "object",
        "properties": {"secret": {"type": "string", "secret": True}},
        "required": ["secret"],
    },
    "program": {
        "path": "./redactor.py",
        "env": {
            "SECRET": "${config.secret}",
            "REPLACEMENT": REPLACEMENT,
            "UPSTREAM_URL": "${slots.upstream.url}",
        },
        "network": {"endpoints": [{"name": "http", "port": 8080}]},
    },
    "slots": {"upstream": {"kind": "http"}},
    "provides": {"clean": {"kind": "http", "endpoint": "http"}},
}


def redact(binding_id: int) -> dict[str, object]:
    attachment = {
        "target": binding_id,
        "interposer_slot": "upstream",
        "interposer_provide": "clean",
    }
    return {"interposer": REDACTOR, "attachments": [attachment]}


def plan(request: str) -> str:
    bindings = json.loads(request)["scope"]["bindings"]
    http = [b for b in bindings if b["capability"] == {"kind": "http", "profile": None}]
    return json.dumps({"interpositions": [redact(b["id"]) for b in http]})


answer_posts(plan)
