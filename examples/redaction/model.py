#!/usr/bin/env python3
"""Stands in for a service that should not learn your secrets. It repeats what it hears."""

from posts import answer_posts


def reply(prompt: str) -> str:
    print(f"heard: {prompt}")
    return f"The model heard: {prompt}\n"


answer_posts(reply)
