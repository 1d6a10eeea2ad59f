"""What both terminals have: the board's tools, and an inbox for its news."""

import os
import sys
import threading

from wire import Json, send, server

# News goes on a new row above the prompt, so it does not disturb what is being typed.
OPEN_ROW, BACK_TO_PROMPT = "\033D\033M\0337\r\033[L", "\033[m\0338\033D"


def call(tool: str, **arguments: str) -> None:
    params = {"name": tool, "arguments": arguments}
    request = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
    print(send(os.environ["BOARD_URL"], request)["result"]["content"][0]["text"])


def post(text: str) -> None:
    call("post", text=text)


def notes() -> None:
    call("notes")


def open_inbox() -> None:
    def show(news: Json, _sender: str) -> None:
        print(f"{OPEN_ROW}\033[36m{news['note']}{BACK_TO_PROMPT}", end="", flush=True)

    threading.Thread(target=server(show).serve_forever, daemon=True).start()


if __name__ == "__main__":
    call(sys.argv[1], text=" ".join(sys.argv[2:]))
