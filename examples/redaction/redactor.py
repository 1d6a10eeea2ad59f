#!/usr/bin/env python3
"""The interposer: it forwards each request with the secret taken out."""

import os

from posts import answer_posts, post

SECRET = os.environ["SECRET"]


def forward(text: str) -> str:
    print(f"redacted {text.count(SECRET)} in {len(text)} characters")
    clean = text.replace(SECRET, os.environ["REPLACEMENT"])
    return post(os.environ["UPSTREAM_URL"], clean)


answer_posts(forward)
