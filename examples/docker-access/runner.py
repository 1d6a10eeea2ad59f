"""Runs each POSTed shell command in a new container, and answers with its output."""

import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.error import HTTPError
from urllib.request import Request, urlopen

ENGINE = os.environ["DOCKER_HOST"].replace("tcp://", "http://")
SETTINGS: dict[str, dict[str, object]] = {
    "/privileged": {"Privileged": True},
    "/host-files": {"Binds": ["/etc:/host:ro"]},
}


def docker(method: str, path: str, body: object = None) -> bytes:
    data = None if body is None else json.dumps(body).encode()
    request = Request(ENGINE + path, data, {"Content-Type": "application/json"}, method=method)
    with urlopen(request) as reply:
        return bytes(reply.read())


def run(command: str, settings: dict[str, object]) -> bytes:
    job = {
        "Image": os.environ["JOB_IMAGE"],
        "Cmd": ["sh", "-c", command],
        "Tty": True,
        "HostConfig": {"NetworkMode": "none", **settings},
    }
    container = "/containers/" + json.loads(docker("POST", "/containers/create", job))["Id"]
    docker("POST", f"{container}/start")
    status = json.loads(docker("POST", f"{container}/wait"))["StatusCode"]
    print(f"{command!r} ended with {status}")
    return docker("GET", f"{container}/logs?stdout=1").replace(b"\r\n", b"\n")


class Jobs(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        jobs = json.loads(docker("GET", "/containers/json?all=1"))
        self.answer(200, "".join(f"{job['Status']}: {job['Command']}\n" for job in jobs).encode())

    def do_POST(self) -> None:
        command = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        try:
            self.answer(200, run(command, SETTINGS.get(self.path, {})))
        except HTTPError as refusal:
            message = json.load(refusal)["message"]
            print(message)
            self.answer(refusal.code, f"{message}\n".encode())

    def answer(self, status: int, body: bytes) -> None:
        self.send_response_only(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


server = ThreadingHTTPServer(("127.0.0.1", 8080), Jobs)
print("waiting for jobs")
server.serve_forever()
