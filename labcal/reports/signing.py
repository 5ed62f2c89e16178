"""Signing."""

from pathlib import Path


def sign_documents(pdf: Path, dcc: Path, key: Path, password: str | None) -> None:
    raise NotImplementedError
