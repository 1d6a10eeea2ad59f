#!/usr/bin/env python3
"""A shell with the board's tools at hand."""

import os
import subprocess
import sys
from pathlib import Path

from desk import open_inbox

open_inbox()
settings = {"ENV": str(Path(__file__).with_name("shell.rc")), "PS1": "$ "}
sys.exit(subprocess.call(["/bin/sh", "-i"], env={**os.environ, **settings}))
