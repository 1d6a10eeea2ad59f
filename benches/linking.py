"""Calls and bytes through an export."""

import re
import socket
import subprocess
import time
from collections.abc import Iterator
from typing import NamedTuple

import nginx
from bench import (
    FIRST_EXPORT,
    PROGRAM_PORT,
    Bench,
    running,
    server,
    until,
    until_answering,
)
from results import Row, Target, at_least, at_most, median_round

PROXY_PORT = PROGRAM_PORT + 1
ROUNDS = 7
MICROSECONDS = {"us": 1, "ms": 1_000, "s": 1_000_000}
BULK_MIB = 2048
SINK = f"""
import socket
listener, buffer = socket.create_server(("127.0.0.1", {PROGRAM_PORT})), bytearray(1 << 20)
while True:
    with listener.accept()[0] as connection:
        while connection.recv_into(buffer):
            pass
        connection.sendall(b"!")
"""


class Load(NamedTuple):
    rate: float
    median_microseconds: float
    failures: int


def wrk(port: int, connections: int) -> Load:
    command = [
        "wrk",
        "-t1",
        f"-c{connections}",
        "-d2s",
        "--latency",
        f"http://127.0.0.1:{port}/",
    ]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    [rate] = re.findall(r"Requests/sec:\s+(\S+)", report)
    [(latency, unit)] = re.findall(r"50%\s+([\d.]+)(\w+)", report)
    errors = re.findall(r"(?:connect|read|write|timeout|responses:) (\d+)", report)
    return Load(float(rate), float(latency) * MICROSECONDS[unit], sum(map(int, errors)))


def http(bench: Bench) -> Iterator[Row]:
    backend = nginx.command(bench, PROGRAM_PORT)
    bench.scenario(server(backend))
    with (
        running([backend, nginx.command(bench, PROXY_PORT, PROGRAM_PORT)]),
        bench.workbench(),
    ):
        until_answering([PROXY_PORT, FIRST_EXPORT])
        many = [(wrk(FIRST_EXPORT, 32), wrk(PROXY_PORT, 32)) for _ in range(ROUNDS)]
        one = [(wrk(FIRST_EXPORT, 1), wrk(PROXY_PORT, 1)) for _ in range(ROUNDS)]
    ours, theirs = median_round((link.rate, proxy.rate) for link, proxy in many)
    failed = sum(pair[0].failures for pair in many + one)
    yield Row(
        "32 connections through an export, recording on",
        f"{ours:,.0f} a second, {failed} failed",
        f"nginx as proxy: {theirs:,.0f}",
        ours / theirs,
        [at_least(0.7, "x", ours / theirs), Target("none failed", not failed)],
    )
    ours, theirs = median_round(
        (link.median_microseconds, proxy.median_microseconds) for link, proxy in one
    )
    yield Row(
        "one connection, median latency",
        f"{ours:.0f} µs",
        f"nginx as proxy: {theirs:.0f} µs",
        ours / theirs,
        [at_most(2, "x", ours / theirs)],
    )


def pour(port: int, mebibytes: int) -> float:
    """MiB a second until the sink has acknowledged them all, or 0."""
    chunk, began = bytes(1 << 20), time.monotonic()
    try:
        with socket.create_connection(("127.0.0.1", port)) as connection:
            for _ in range(mebibytes):
                connection.sendall(chunk)
            connection.shutdown(socket.SHUT_WR)
            return mebibytes / (time.monotonic() - began) if connection.recv(1) else 0
    except OSError:
        return 0


def tcp(bench: Bench) -> Iterator[Row]:
    sink = ["/usr/bin/python3", "-c", SINK]
    bench.scenario(server(sink, "tcp"))
    with running([sink]), bench.workbench():
        until(lambda: pour(FIRST_EXPORT, 1) and pour(PROGRAM_PORT, 1))
        rounds = [
            (pour(FIRST_EXPORT, BULK_MIB), pour(PROGRAM_PORT, BULK_MIB))
            for _ in range(ROUNDS)
        ]
    ours, theirs = median_round(rounds)
    yield Row(
        "bulk data over a `tcp` link",
        f"{ours:,.0f} MiB/s",
        f"loopback: {theirs:,.0f} MiB/s",
        ours / theirs,
        [at_least(0.5, "x", ours / theirs)],
    )
