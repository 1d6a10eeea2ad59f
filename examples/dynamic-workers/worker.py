#!/usr/bin/env python3
"""Spells one word backwards, for the foreman and for nobody else."""

import os
import time
from urllib.parse import quote

from serving import CAPABILITIES, call, listen


def work(_caller: str, _path: str) -> str:
    result = ""
    for letter in reversed(os.environ["WORD"]):
        time.sleep(float(os.environ["PACE"]))
        result += letter
        print(result)
    call("GET", f"{os.environ['LEDGER_URL']}/{quote(result)}")
    return result


server = listen(work)
held = call("GET", f"{CAPABILITIES}/v1/held")["held"]
own = next(entry for entry in held if entry["descriptor"]["label"].endswith(".result"))
source = {"kind": "held_id", "value": own["held_id"]}
call("POST", f"{CAPABILITIES}/v1/share", {"source": source, "recipient": "components./foreman"})
print("granted the foreman a link to me")
server.serve_forever()
