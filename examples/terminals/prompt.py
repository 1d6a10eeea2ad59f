#!/usr/bin/env python3
"""A Python prompt with the board's tools at hand."""

import code
import readline  # noqa: F401 - importing it turns on line editing

from desk import notes, open_inbox, post

open_inbox()
code.interact('Try post("hello") and notes().', local={"post": post, "notes": notes})
