"""How compile time grows with a chain of components, each in a file of its own."""

import subprocess
import time
from collections.abc import Iterator
from itertools import pairwise

from bench import Bench, server
from results import Row, at_most, median_round

SIZES = (100, 1_000, 10_000)
ROUNDS = 9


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
    chains = {size: Bench(bench.amber, bench.folder / str(size)) for size in SIZES}
    for size, chain in chains.items():
        chain.folder.mkdir()
        write_chain(chain, size)
    rounds = [
        {size: 1000 * compile_once(chain) for size, chain in chains.items()}
        for _ in range(ROUNDS)
    ]
    for small, large in pairwise(SIZES):
        ours, theirs = median_round((times[large], times[small]) for times in rounds)
        yield Row(
            f"compile {large:,} components",
            f"{ours:.0f} ms",
            f"{small:,}: {theirs:.0f} ms",
            ours / theirs,
            [at_most(12, "x", ours / theirs)],
        )
