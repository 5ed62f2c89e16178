"""Warnings for the laboratory whose fact its customer must be told too."""

from collections.abc import Iterable
from typing import Self

from labcal.plugin import Result


class Caveat(str):
    """A warning. Its `remark` goes on the certificate, and has no instruction, key or file name."""

    remark: str

    def __new__(cls, warning: str, remark: str) -> Self:
        caveat = super().__new__(cls, warning)
        caveat.remark = remark
        return caveat


def add_warnings(result: Result, warnings: Iterable[str]) -> None:
    for warning in warnings:
        result.warnings.append(str(warning))
        if isinstance(warning, Caveat) and warning.remark not in result.remarks:
            result.remarks.append(warning.remark)
