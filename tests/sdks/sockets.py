"""Serves a WebSocket that tells the caller who it is, and then echoes."""

from websockets.sync.server import serve


def echo(socket):
    socket.send(socket.request.headers["x-amber-peer-id"])
    for message in socket:
        socket.send(message)


with serve(echo, "127.0.0.1", 8080) as server:
    server.serve_forever()
