"""Talks to sockets.py, and closes properly."""

import os
import sys

from websockets.sync.client import connect

with connect(sys.argv[1].replace("http", "ws", 1)) as socket:
    peer, noise = socket.recv(), os.urandom(500_000)
    socket.send(noise)
    is_intact = socket.recv() == noise
print(peer, is_intact, socket.close_code)
