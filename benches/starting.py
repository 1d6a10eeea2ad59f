"""Starting many sandboxes, and what amber costs while they idle."""

import time
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import nginx
import processes
from bench import (
    FIRST_EXPORT,
    PROGRAM_PORT,
    Bench,
    running,
    server,
    until_answering,
)
from results import Row, at_most, below

FEW, MANY = 20, 200
ROUNDS = 3
IDLE_SECONDS = 4
# It shares the benchmark's network, or nothing could call it.
BWRAP = "bwrap --unshare-all --share-net --die-with-parent --ro-bind / / --dev /dev --proc /proc"


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    processes: float
    cpu_percent: float
    key_seconds: float


def under_bwrap(bench: Bench) -> float:
    ports = range(PROGRAM_PORT + 1, PROGRAM_PORT + 1 + FEW)
    wrapper = [*BWRAP.split(), "--tmpfs", "/tmp", "--ro-bind", *[str(bench.folder)] * 2]
    commands = [wrapper + nginx.command(bench, port) for port in ports]
    began = time.monotonic()
    with running(commands):
        until_answering(ports)
        seconds = time.monotonic() - began
    for port in ports:
        (bench.folder / f"nginx-{port}.conf").unlink()
    return seconds


def under_amber(bench: Bench, count: int) -> Cost:
    bench.scenario(server(nginx.command(bench, PROGRAM_PORT)), count)
    with bench.workbench() as workbench:
        until_answering(range(FIRST_EXPORT, FIRST_EXPORT + count))
        seconds = time.monotonic() - workbench.started
        time.sleep(IDLE_SECONDS)
        started = processes.family(workbench.process.pid)
        own = [pid for pid in started if processes.name(pid) != "nginx"]
        before = processes.cpu_seconds(own)
        time.sleep(IDLE_SECONDS)
        return Cost(
            seconds=seconds,
            cpu_percent=100 * (processes.cpu_seconds(own) - before) / IDLE_SECONDS,
            megabytes=sum(
                processes.megabytes(pid, "smaps_rollup", "Pss") for pid in own
            ),
            processes=(len(started) - 1) / count,
            key_seconds=median(workbench.key_latency() for _ in range(5)),
        )


def start(bench: Bench) -> Iterator[Row]:
    bare = median(under_bwrap(bench) for _ in range(ROUNDS))
    few = sorted(under_amber(bench, FEW) for _ in range(ROUNDS))[ROUNDS // 2]
    many = under_amber(bench, MANY)
    yield Row(
        f"{FEW} sandboxed nginx, until all answer",
        f"{few.seconds:.2f} s",
        f"bare bwrap: {bare:.2f} s",
        few.seconds / bare,
        [at_most(6, "x", few.seconds / bare)],
    )
    yield Row(
        f"amber's own cost for those {FEW}",
        f"{few.megabytes:.0f} MB, {few.processes:g} processes each, {few.cpu_percent:.2f}% CPU",
        "",
        None,
        [
            at_most(50, " MB", few.megabytes),
            at_most(4, " each", few.processes),
            below(1, "%", few.cpu_percent),
        ],
    )
    yield Row(
        f"{MANY} components, until all answer",
        f"{many.seconds:.2f} s; then a key takes {many.key_seconds * 1000:.0f} ms",
        f"{FEW}: {few.seconds:.2f} s",
        many.seconds / few.seconds,
        [at_most(12, "x", many.seconds / few.seconds)],
    )
    yield Row(
        f"{MANY} components, amber's memory",
        f"{many.megabytes:.0f} MB",
        f"{FEW}: {few.megabytes:.0f} MB",
        many.megabytes / few.megabytes,
        [at_most(12, "x", many.megabytes / few.megabytes)],
    )
