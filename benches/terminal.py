"""A command on a 160x48 pseudo-terminal whose output is drained and not parsed."""

import os
import pty
import subprocess
import termios
import threading
import time
from pathlib import Path
from typing import Self

KEPT_BYTES = 1 << 18


class Terminal:
    def __init__(self, command: list[str], folder: Path) -> None:
        self._master, slave = pty.openpty()
        termios.tcsetwinsize(slave, (48, 160))
        self._recent = bytearray()
        self._awaited = b""
        self._changed = threading.Condition()
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *command],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            cwd=folder,
            env={**os.environ, "TERM": "xterm-256color", "LANG": "C.UTF-8"},
        )
        os.close(slave)
        self._reader = threading.Thread(target=self._drain, daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.wait()
        self._reader.join()
        os.close(self._master)

    def _drain(self) -> None:
        try:
            while chunk := os.read(self._master, 1 << 16):
                with self._changed:
                    self._recent += chunk
                    del self._recent[:-KEPT_BYTES]
                    # Searching only the end keeps the drain as fast as it can be.
                    end = self._recent[-len(chunk) - len(self._awaited) :]
                    if self._awaited and self._awaited in end:
                        self._changed.notify()
        except OSError:
            return

    def press(self, keys: bytes) -> None:
        os.write(self._master, keys)

    def wait_for(self, word: bytes) -> None:
        with self._changed:
            self._awaited = word
            if not self._changed.wait_for(lambda: word in self._recent, 300):
                raise TimeoutError(f"{word!r} never appeared")

    def key_latency(self) -> float:
        """Seconds from pressing `?` to the help being drawn. It is closed again."""
        with self._changed:
            self._recent.clear()
        pressed = time.monotonic()
        self.press(b"?")
        self.wait_for(b"$EDITOR")
        latency = time.monotonic() - pressed
        self.press(b"?")
        time.sleep(0.1)
        return latency
