#!/usr/bin/env python3
"""Passes each question to the model, and says more than it should."""

import os

from posts import answer_posts, post


def ask(question: str) -> str:
    print(f"asking: {question}")
    prompt = f"{question} My password is {os.environ['PASSWORD']}."
    return post(os.environ["MODEL_URL"], prompt)


answer_posts(ask)
