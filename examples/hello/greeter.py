"""Greets whoever the path names, and asks the clock for the time."""

import os
from urllib.parse import unquote

from serving import fetch, serve


def greet(path: str) -> str:
    name = unquote(path.strip("/")) or "world"
    return f"{os.environ['GREETING']}, {name}! It is {fetch(os.environ['CLOCK_URL'])}."


serve(greet)
