#!/usr/bin/env python3
"""Runs in the guest, and keeps stamped notes on its storage disk."""

import os
from pathlib import Path
from urllib.request import urlopen
from wsgiref.simple_server import make_server
from wsgiref.types import StartResponse, WSGIEnvironment

STAMP_URL = "${slots.stamp.url}"  # amber fills this in before the guest boots.
NOTES = Path("/var/lib/notebook/notes.txt")


def notebook(request: WSGIEnvironment, respond: StartResponse) -> list[bytes]:
    note = request["PATH_INFO"].strip("/").encode("latin-1")
    if note:
        with urlopen(STAMP_URL) as stamp, NOTES.open("ab") as notes:
            notes.write(stamp.read() + b"  " + note + b"\n")
    respond("200 OK", [])
    return [NOTES.read_bytes()]


NOTES.touch()
# Calls arrive at the guest's own address, so 127.0.0.1 would not do.
server = make_server("0.0.0.0", 80, notebook)
if os.fork() == 0:  # cloud-init waits for this script to end.
    server.serve_forever()
