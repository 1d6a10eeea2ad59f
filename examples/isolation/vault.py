"""Listens on every address, asks for no password, and tells each visitor where it lives."""

import fcntl
import socket
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SIOCGIFADDR = 0x8915
INTERFACE = fcntl.ioctl(socket.socket(), SIOCGIFADDR, b"eth0".ljust(40, b"\0"))
ADDRESS = f"{socket.inet_ntoa(INTERFACE[20:24])}:8080"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        # amber sets this header, so a caller cannot lie about who it is.
        print(f"a visit from {self.headers['x-amber-peer-id']}")
        self.send_response_only(200)
        self.end_headers()
        self.wfile.write(ADDRESS.encode())


print(f"wide open at {ADDRESS}")
ThreadingHTTPServer(("0.0.0.0", 8080), Handler).serve_forever()
