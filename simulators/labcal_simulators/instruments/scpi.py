"""Parsing colon-separated command trees."""

import re
from collections.abc import Iterator
from typing import NamedTuple


class Command(NamedTuple):
    words: list[str]  # in capitals, from the root
    is_query: bool
    arguments: list[str]


def commands(message: str) -> Iterator[Command]:
    """After a semicolon the parser stays in the same branch, unless a colon follows."""
    branch: list[str] = []
    for text in filter(None, map(str.strip, message.upper().split(";"))):
        header, _, rest = text.partition(" ")
        words = header.rstrip("?").lstrip(":").split(":")
        if not header.startswith("*"):
            words = words if header.startswith(":") else branch + words
            branch = words[:-1]
        yield Command(
            words, header.endswith("?"), [a.strip() for a in rest.split(",") if a.strip()]
        )


def short_form(word: str, keywords: str) -> str:
    """SCPI takes a keyword's capitals, or all of it. Raises KeyError for anything else."""
    for keyword in keywords.split():
        short = re.sub("[a-z]", "", keyword)
        if word in (short, keyword.upper()):
            return short
    raise KeyError(word)
