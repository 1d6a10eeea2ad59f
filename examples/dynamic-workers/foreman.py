#!/usr/bin/env python3
"""Creates a worker for each word, asks it for the result, and destroys it."""

import itertools
import json
import os
import threading
import time
from urllib.request import urlopen

from serving import CAPABILITIES, call, listen

CHILDREN = os.environ["CHILDREN_URL"] + "/v1/children"
NUMBERS = itertools.count(1)
WORDS = itertools.cycle(["stressed", "drawer", "deliver", "rewarder", "diaper"])


def link_to(name: str) -> str:
    """Creating a child gives no link to it. The worker grants one, and this waits for that."""
    with urlopen(f"{CAPABILITIES}/v1/held/watch", timeout=30) as events:
        for event in map(json.loads, events):
            if event["event"] == "grant_available" and event["descriptor"]["label"] == f"{name}.result":
                return str(call("POST", f"{CAPABILITIES}/v1/materialize", {"held_id": event["held_id"]})["url"])
    raise OSError(f"{name} granted nothing")


def job(_caller: str, word: str) -> object:
    name = f"w{next(NUMBERS)}"
    call("POST", CHILDREN, {"template": "worker", "name": name, "config": {"word": word or "amber"}})
    print(f"hired {name} for {word!r}")
    try:
        result = call("GET", link_to(name))
        print(f"{name} says {result!r}")
        return result
    finally:
        call("DELETE", f"{CHILDREN}/{name}")


def keep_busy(delay: float) -> None:
    time.sleep(delay)
    while True:
        try:
            job("", next(WORDS))
        except OSError as error:
            print(f"a job failed: {error}")
        time.sleep(1)


# Children outlive their creator, so an earlier foreman may have left some.
for child in call("GET", CHILDREN)["children"]:
    call("DELETE", f"{CHILDREN}/{child['name']}")
server = listen(job)
for seconds in (0.5, 2.5):
    threading.Thread(target=keep_busy, args=(seconds,), daemon=True).start()
server.serve_forever()
