"""Tells the time."""

import time

from serving import serve

serve(lambda _path: time.strftime("%H:%M:%S"))
