"""Runs the command line that is posted to it, inside this sandbox, and replies with the output."""

import os
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        line = self.rfile.read(int(self.headers["Content-Length"])).decode()
        script, *args = os.path.expandvars(line).split()
        command = [sys.executable, Path(__file__).with_name(script), *args]
        done = subprocess.run(command, capture_output=True, check=False)
        self.send_response(500 if done.returncode else 200)
        self.end_headers()
        self.wfile.write(done.stderr if done.returncode else done.stdout)


HTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
