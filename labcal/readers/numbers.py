"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from decimal import Decimal

FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # of East Asian keyboards
_SIGNS = FULL_WIDTH | str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"}
)
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def looks_numeric(cell: str) -> bool:
    cell = cell.translate(_SIGNS)
    if _NOT_FINITE.fullmatch(cell):
        return True
    return bool(_NUMBER.fullmatch(cell)) and any(_plain(cell, mark) for mark in ".,")


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that the cells prove, each with a cell as witness.

    A cell such as 1,234 proves nothing, and is given under "," followed by a question mark.
    """
    found: dict[str, str] = {}
    for cell in cells:
        if ("," in cell or "." not in found) and _NUMBER.fullmatch(cell := cell.translate(_SIGNS)):
            readable = [mark for mark in ".," if _plain(cell, mark)]
            if len(readable) == 1:
                found.setdefault(readable[0], cell)
            elif _COULD_BE_THOUSANDS.fullmatch(cell):
                found.setdefault(cell[-4] + "?", cell)
    return found


def to_float(cell: str, mark: str) -> float:
    """Raises ValueError for anything but a number."""
    cell = cell.translate(_SIGNS)
    if _NOT_FINITE.fullmatch(cell):
        return float(cell.replace("∞", "inf"))
    return float(_plain(cell, mark) or "")


def plain(cell: str, mark: str) -> str | None:
    """With the digits as written, but a decimal point and no other separator."""
    cell, other = cell.translate(_SIGNS), "," if mark == "." else "."
    if _plain(cell, mark) is None:
        return None
    return re.sub(rf"[{other}' ]", "", cell).replace(",", ".")


def _plain(cell: str, mark: str) -> str | None:
    """Without thousands separators and with a decimal point, if it can be read with this mark."""
    other = "," if mark == "." else "."
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+"
    parts = re.fullmatch(rf"([+-]?)({whole})(?:[{mark}](\d*))?([eE][+-]?\d+)?", cell, re.ASCII)
    if (
        not parts
        or not (parts[2] or parts[3])
        or (parts[4] and not parts[2].isdigit() and parts[2])
    ):
        return None
    return f"{parts[1]}{re.sub(r'[^0-9]', '', parts[2])}.{parts[3] or 0}{parts[4] or ''}"


def last_digit(cell: str, mark: str) -> float:
    """The size of the last digit written."""
    plain = (_plain(cell.translate(_SIGNS), mark) or "0") if mark in cell else cell
    try:
        return 10.0 ** int(Decimal(plain).as_tuple().exponent)
    except (ArithmeticError, ValueError):
        return 1.0
