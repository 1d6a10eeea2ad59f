"""What every suite works with: a folder, the binary, manifests and servers."""

import json
import socket
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from terminal import Terminal

FIRST_EXPORT = 18080
PROGRAM_PORT = 8080
PATIENCE = 120.0


@dataclass
class Bench:
    amber: Path
    folder: Path

    def write(self, name: str, content: object) -> Path:
        """Saves by rename, as editors do."""
        path, draft = self.folder / name, self.folder / ".draft"
        draft.write_text(content if isinstance(content, str) else json.dumps(content))
        return draft.replace(path)

    def scenario(self, part: dict[str, Any], copies: int = 1) -> None:
        """Copies of one component, exported on consecutive ports."""
        names = [f"p{number:03}" for number in range(copies)]
        self.write("part.json5", part)
        root = {
            "manifest_version": "0.4.0",
            "components": dict.fromkeys(names, "./part.json5"),
            "exports": {name: f"#{name}.api" for name in names},
        }
        self.write("scenario.json5", root)

    def workbench(self) -> Terminal:
        return Terminal([str(self.amber), "tui"], self.folder)


def server(command: list[str], protocol: str = "http") -> dict[str, Any]:
    endpoint = {"name": "main", "port": PROGRAM_PORT, "protocol": protocol}
    return {
        "manifest_version": "0.4.0",
        "program": {
            "path": command[0],
            "args": command[1:],
            "network": {"endpoints": [endpoint]},
        },
        "provides": {"api": {"kind": "http", "endpoint": "main"}},
        "exports": {"api": "provides.api"},
    }


def get(port: int, path: str = "/") -> bytes | None:
    """The body of a successful reply."""
    try:
        with socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
            head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    except OSError:
        return None
    return body if head[9:12] == b"200" else None


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the awaited answer never came")
        time.sleep(0.002)


def until_answering(ports: Iterable[int]) -> None:
    for port in ports:
        until(partial(get, port))


@contextmanager
def running(commands: list[list[str]]) -> Iterator[None]:
    processes = [subprocess.Popen(command) for command in commands]
    try:
        yield
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.wait()
