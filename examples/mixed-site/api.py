"""Takes a discount off the catalog's prices. It runs in a container."""

import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

KEY = Path("/run/secrets/catalog_key").read_text()
DISCOUNT = int(os.environ["DISCOUNT"])


def offer() -> dict[str, object]:
    request = Request(os.environ["CATALOG_URL"], headers={"X-Api-Key": KEY})
    try:
        with urlopen(request) as reply:
            catalog: dict[str, float] = json.load(reply)
    except HTTPError as error:
        why = "refuses our key" if error.code == 401 else "is closed"
        return {"notice": f"The catalog {why}.", "prices": {}}
    prices = {name: price * (100 - DISCOUNT) / 100 for name, price in catalog.items()}
    return {"notice": f"Today {DISCOUNT}% off:", "prices": prices}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        body = json.dumps(offer()).encode()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body)


print(f"listening on 8080, with the key {KEY}")  # amber masks it.
ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
