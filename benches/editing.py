"""From a save to the first answer of the new instance."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from bench import FIRST_EXPORT, PROGRAM_PORT, Bench, get, running, server, until
from results import Row, at_most, median_round

ROUNDS = 9
AGENT_PORT = 9009
ECHO = f"""
import http.server, sys
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response_only(200)
        self.end_headers()
        self.wfile.write(sys.argv[1].encode())
http.server.HTTPServer(("127.0.0.1", {PROGRAM_PORT}), Handler).serve_forever()
"""


def saying(word: str) -> list[str]:
    return ["/usr/bin/python3", "-c", ECHO, word]


def by_hand(word: str) -> float:
    began = time.monotonic()
    with running([saying(word)]):
        until(lambda: get(PROGRAM_PORT) == word.encode())
        return time.monotonic() - began


def by_saving(bench: Bench, word: str) -> float:
    # Saves that follow each other closely are gathered into one.
    time.sleep(0.5)
    began = time.monotonic()
    bench.write("part.json5", server(saying(word)))
    until(lambda: get(FIRST_EXPORT) == word.encode())
    return time.monotonic() - began


def delay_row(work: str, baseline: str, rounds: list[tuple[float, float]], most_ms: int) -> Row:
    """Each round has amber's seconds and the baseline's. amber may take `most_ms` longer."""
    ours, theirs = (1000 * seconds for seconds in median_round(rounds))
    return Row(
        work,
        f"{ours:.0f} ms",
        f"{baseline}: {theirs:.0f} ms",
        ours / theirs,
        [at_most(most_ms, " ms more", ours - theirs)],
    )


def save(bench: Bench) -> Iterator[Row]:
    bench.scenario(server(saying("first")))
    with bench.workbench():
        until(lambda: get(FIRST_EXPORT))
        rounds = [(by_saving(bench, str(n)), by_hand(str(n))) for n in range(ROUNDS)]
    yield delay_row("save to first new answer", "started by hand", rounds, 100)


def until_greeting(port: int, word: str) -> None:
    card = "/.well-known/agent-card.json"
    until(lambda: f"Says {word}.".encode() in (get(port, card) or b""))


def save_greeting(bench: Bench, word: str) -> float:
    """Returns the time of the save."""
    text = (bench.folder / "src/executor.py").read_text()
    text = re.sub('GREETING = ".*"', f'GREETING = "{word}"', text)
    # Python takes a file of the same size and second for the one that it has compiled.
    time.sleep(1)
    began = time.monotonic()
    bench.write("src/executor.py", text)
    return began


def start_agent(bench: Bench) -> subprocess.Popen[bytes]:
    command, quiet = ["uv", "run", "src/server.py"], subprocess.DEVNULL
    return subprocess.Popen(command, cwd=bench.folder, stdout=quiet, stderr=quiet)


def source(bench: Bench) -> Iterator[Row]:
    """A uv project with the official A2A SDK, from the home that .ci/rigs/developer makes."""
    user = os.environ.get("AMBER_TEST_DEVELOPER", "amber-dev")
    home = Path(os.path.expanduser(f"~{user}"))
    if not (home / "projects/agent").is_dir():
        sys.exit(f"the suite `source` needs the projects of {user}; run .ci/rigs/developer")
    os.environ["PATH"] = f"{home}/.local/bin:{home}/conda/bin:{os.environ['PATH']}"
    # amber keeps bytecode between starts, so the baseline must too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    ours, theirs = (Bench(bench.amber, bench.folder / name) for name in "ab")
    for copy in ours, theirs:
        shutil.copytree(home / "projects/agent", copy.folder, symlinks=True)

    rounds = []
    agent = start_agent(theirs)
    try:
        with ours.workbench():
            for port in FIRST_EXPORT, AGENT_PORT:
                until_greeting(port, "Hello")
            for word in map(str, range(ROUNDS)):
                began = save_greeting(ours, word)
                until_greeting(FIRST_EXPORT, word)
                by_amber = time.monotonic() - began

                began = save_greeting(theirs, word)
                agent.terminate()
                agent.wait()
                agent = start_agent(theirs)
                until_greeting(AGENT_PORT, word)
                rounds.append((by_amber, time.monotonic() - began))
    finally:
        agent.terminate()
        agent.wait()
    work = "edit of a uv agent's source to first new answer"
    yield delay_row(work, "restarted by hand", rounds, 150)
