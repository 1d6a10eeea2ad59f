#!/usr/bin/env python3
"""Time `amber compile` on chains of 100, 1,000 and 10,000 programs.

usage: benches/compile.py PATH_TO_AMBER

Each program has a manifest of its own, with a config schema, and is bound to the one before it.
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

SIZES = (100, 1_000, 10_000)
RUNS = 3


def program(index: int) -> dict[str, object]:
    return {
        "manifest_version": "0.4.0",
        "config_schema": {
            "type": "object",
            "properties": {"name": {"type": "string"}},
            "required": ["name"],
        },
        "program": {
            "path": f"serve-{index}",
            "args": ["${config.name}", {"when": "slots.up", "arg": "${slots.up.url}"}],
            "network": {"endpoints": [{"name": "web", "port": 8000}]},
        },
        "slots": {"up": {"kind": "http", "optional": True}},
        "provides": {"api": {"kind": "http", "endpoint": "web"}},
        "exports": {"api": "provides.api"},
    }


def write_chain(folder: Path, size: int) -> None:
    for index in range(size):
        (folder / f"{index}.json5").write_text(json.dumps(program(index), indent=2))
    root = {
        "manifest_version": "0.4.0",
        "components": {
            f"c{index}": {"manifest": f"{index}.json5", "config": {"name": str(index)}}
            for index in range(size)
        },
        "bindings": [
            {"to": f"#c{index}.up", "from": f"#c{index - 1}.api"}
            for index in range(1, size)
        ],
        "exports": {"api": f"#c{size - 1}.api"},
    }
    (folder / "scenario.json5").write_text(json.dumps(root, indent=2))


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(amber: str, folder: str) -> float:
    before = processor_seconds()
    subprocess.run([amber, "compile", folder, "-o", f"{folder}/ir.json"], check=True)
    return processor_seconds() - before


def main(amber: str) -> None:
    print("components  processor time  peak memory")
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write_chain(Path(folder), size)
            best = min(measure(amber, folder) for _ in range(RUNS))
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(f"{size:>10,}  {best:>12.3f} s  {peak:>7.0f} MiB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
