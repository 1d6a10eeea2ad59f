#!/usr/bin/env python3
"""Notes each finished job. Every worker is bound to it, and the foreman is not."""

import itertools

from serving import listen

ENTRIES = itertools.count(1)


def note(caller: str, result: str) -> int:
    number = next(ENTRIES)
    print(f"{number}. {caller} made {result!r}")
    return number


listen(note).serve_forever()
