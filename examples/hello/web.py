"""The front door. It also greets a planet every two seconds, so there is always traffic."""

import itertools
import os

from serving import PLAIN, RED, every, fetch, serve

PLANETS = itertools.cycle(["Mercury", "Venus", "Earth", "Mars", "Jupiter", "Saturn"])


def page(path: str) -> str:
    return fetch(os.environ["GREETER_URL"] + path)


def greet_a_planet() -> None:
    try:
        print(page(f"/{next(PLANETS)}"))
    except OSError as error:
        print(f"{RED}no greeting:{PLAIN} {error}")


every(2, greet_a_planet)
serve(page)
