"""From a save to the first answer of the new instance."""

import time
from collections.abc import Iterator

from bench import FIRST_EXPORT, PROGRAM_PORT, Bench, get, running, server, until
from results import Row, at_most, median_round

ROUNDS = 9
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


def save(bench: Bench) -> Iterator[Row]:
    bench.scenario(server(saying("first")))
    with bench.workbench():
        until(lambda: get(FIRST_EXPORT))
        rounds = [(by_saving(bench, str(n)), by_hand(str(n))) for n in range(ROUNDS)]
    ours, theirs = (1000 * seconds for seconds in median_round(rounds))
    yield Row(
        "save to first new answer",
        f"{ours:.0f} ms",
        f"started by hand: {theirs:.0f} ms",
        ours / theirs,
        [at_most(100, " ms more", ours - theirs)],
    )
