"""Three million lines into a visible pane."""

import shlex
import shutil
import time
from collections.abc import Iterator
from statistics import median

import processes
from bench import Bench, server
from results import Row, at_most, below
from terminal import Terminal

LINES = 3_000_000
# No character of it occurs earlier, so a screen that draws only changes draws it whole.
END = "Z" * 12
FLOOD = f"""#!/bin/sh
seq -f 'line %.0f of a program that has a great deal to say' "$1"
echo {END}
exec sleep 600
"""


def until_the_end(terminal: Terminal) -> float:
    terminal.wait_for(END.encode())
    return time.monotonic() - terminal.started


def flood(bench: Bench) -> Iterator[Row]:
    script = bench.write("flood", FLOOD)
    script.chmod(0o755)
    command = [str(script), str(LINES)]
    with Terminal(command, bench.folder) as terminal:
        drain = until_the_end(terminal)
    bench.scenario(server(command))
    with bench.workbench() as workbench:
        ours = until_the_end(workbench)
        peak = processes.megabytes(workbench.process.pid, "status", "VmHWM")
    work = "three million lines into a visible pane"
    yield Row(
        work,
        f"{ours:.1f} s",
        f"drained: {drain:.1f} s",
        ours / drain,
        [at_most(2, "x", ours / drain)],
    )

    if shutil.which("dekit"):
        with Terminal(
            ["dekit", "mprocs", shlex.join(command)], bench.folder
        ) as terminal:
            dekit = until_the_end(terminal)
            terminal.press(b"Q")
        yield Row(
            "the same",
            f"{ours:.1f} s",
            f"dekit: {dekit:.1f} s",
            ours / dekit,
            [below(1, "x", ours / dekit)],
        )

    bench.scenario(server([str(script), "inf"]))
    with bench.workbench() as workbench:
        workbench.wait_for(b"great")
        keys = [1000 * workbench.key_latency() for _ in range(30)]
    yield Row(
        "keys and memory meanwhile",
        f"a key takes {median(keys):.0f} ms, at worst {max(keys):.0f}; {peak:.0f} MB at the peak",
        "",
        None,
        [at_most(33, " ms", median(keys)), at_most(100, " MB", peak)],
    )
