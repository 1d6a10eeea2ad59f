#!/usr/bin/env python3
"""Builds the release binary and measures it, each figure beside a baseline from the same run.

Needs nginx, wrk, bwrap and ip; dekit is compared if it is on PATH. Everything runs in a network
namespace of its own, so no port is taken and no packet leaves.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import compiling
import editing
import linking
import printing
import starting
from bench import Bench
from results import HEADING, Row

SUITES: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "http": linking.http,
    "tcp": linking.tcp,
    "start": starting.start,
    "save": editing.save,
    "source": editing.source,
    "compile": compiling.scaling,
    "logs": printing.flood,
}
ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all"
    )
    parser.add_argument(
        "--amber", type=Path, help="measure this binary, and build nothing"
    )
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := [name for name in args.suites if name not in SUITES]:
        parser.error(f"no such suite: {', '.join(unknown)}")
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    if missing := [
        tool for tool in ("nginx", "wrk", "bwrap", "ip") if not shutil.which(tool)
    ]:
        sys.exit(
            f"missing {', '.join(missing)}; install nginx-light, wrk, bubblewrap and iproute2"
        )
    if args.inside:
        measure(args.amber, args.suites or list(SUITES))
        return
    if not args.amber:
        subprocess.run(["cargo", "build", "--locked", "--release"], cwd=ROOT, check=True)
    amber = (args.amber or ROOT / "target/release/amber").resolve()
    if not amber.is_file():
        sys.exit(f"{amber} does not exist")
    again = [sys.executable, __file__, "--inside", "--amber", str(amber), *args.suites]
    os.execvp("unshare", ["unshare", "--map-root-user", "--net", *again])


def measure(amber: Path, suites: list[str]) -> None:
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    print(HEADING)
    for name in suites:
        with tempfile.TemporaryDirectory(prefix="amber-bench-") as folder:
            for row in SUITES[name](Bench(amber, Path(folder))):
                print(row, flush=True)


if __name__ == "__main__":
    main()
