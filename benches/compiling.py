"""How compile time grows with a chain of components, each in a file of its own."""

import subprocess
import time
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from bench import Bench, Row, server

SIZES = (100, 1_000, 10_000)
ROUNDS = 5


def write_chain(bench: Bench, size: int) -> None:
    for number in range(size):
        part = server(["/bin/server", str(number)])
        if number:
            part["slots"] = {"next": {"kind": "http"}}
            part["program"]["env"] = {"NEXT": "${slots.next.url}"}
        bench.write(f"p{number}.json5", part)
    root = {
        "manifest_version": "0.4.0",
        "components": {f"p{n}": f"./p{n}.json5" for n in range(size)},
        "bindings": [
            {"to": f"#p{n}.next", "from": f"#p{n - 1}.api"} for n in range(1, size)
        ],
        "exports": {"api": f"#p{size - 1}.api"},
    }
    bench.write("scenario.json5", root)


def compile_once(bench: Bench) -> float:
    began = time.monotonic()
    subprocess.run(
        [bench.amber, "compile", ".", "-o", "ir.json"], cwd=bench.folder, check=True
    )
    return time.monotonic() - began


def scaling(bench: Bench) -> Iterator[Row]:
    milliseconds = {}
    for size in SIZES:
        write_chain(bench, size)
        milliseconds[size] = 1000 * median(compile_once(bench) for _ in range(ROUNDS))
    for small, large in pairwise(SIZES):
        ratio = milliseconds[large] / milliseconds[small]
        yield Row(
            f"compile {large:,} components",
            f"{milliseconds[large]:.0f} ms",
            f"{small:,}: {milliseconds[small]:.0f} ms",
            ratio,
            "at most 12x",
            ratio <= 12,
        )
