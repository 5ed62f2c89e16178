"""One sample rate for all the channels of a record."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from labcal.errors import InputWarning, SettingError
from labcal.readers.rates import Rate
from labcal.readers.waveform import Piece

_CLOCK_REL = 1e-4  # a given rate may be the calibrated one, where the file has the nominal one
_ROUGH_REL = 2e-4


def _rate_of(piece: Piece) -> Rate:
    return Rate(piece.rate_hz or math.nan, piece.rate_known_to, piece.rate_source)


def in_true_unit(piece: Piece, given_hz: float | None) -> Piece:
    """A given rate tells the unit of times that have no title."""
    if not (piece.time_unit_is_guessed and piece.rate_hz and given_hz):
        return piece
    for per_second in (1, 1e3, 1e6, 1e9, 1 / 60):
        if abs(piece.rate_hz * per_second / given_hz - 1) <= max(piece.rate_known_to, _CLOCK_REL):
            rate_hz, start_s = piece.rate_hz * per_second, piece.start_s / per_second
            return replace(piece, rate_hz=rate_hz, start_s=start_s, time_unit_is_guessed=False)
    return piece


def common_rate(pieces: Sequence[Piece], given_hz: float | None) -> Rate:
    """A given rate wins within the rounding of the files' own, and is refused beyond that."""
    found = list(dict.fromkeys(_rate_of(piece) for piece in pieces if piece.rate_hz))
    if not all(0 < rate.hz < math.inf for rate in found):
        found = []
    for first, second in combinations(found[:50], 2):
        if not first.agrees_with(second):
            raise SettingError(
                "sample_rate_hz",
                f"the channels have different rates, {first.hz:.9g} Hz and {second.hz:.9g} Hz. "
                "Choose channels that were sampled together.",
            )
    if given_hz:
        for rate in found:
            _check_given(given_hz, rate)
        return Rate(given_hz, 0, "as given")
    if disagreement := next((p.rates_disagree for p in pieces if p.rates_disagree), None):
        raise SettingError("sample_rate_hz", disagreement)
    if not found:
        raise SettingError("sample_rate_hz", "the file states no usable sample rate. Give it.")
    best = min(found, key=lambda rate: rate.known_to)
    if any(piece.time_unit_is_guessed for piece in pieces):
        _warn(
            f"Nothing says in which unit {best.source} are. They were taken for seconds, which "
            f"gives {best.hz:.9g} Hz. If that is wrong, state time_unit."
        )
    is_round = math.isclose(float(f"{best.hz:.3g}"), best.hz, rel_tol=1e-9)
    if best.known_to > _ROUGH_REL and not is_round:
        _warn(
            f"The sample rate of {best.hz:.7g} Hz, from {best.source}, is known only to "
            f"{100 * best.known_to:.2g} % because of rounding. Give the exact rate."
        )
    return best


def _check_given(given_hz: float, rate: Rate) -> None:
    off_rel = abs(given_hz / rate.hz - 1)
    both = f"{given_hz:.9g} Hz is given, but the file has {rate.hz:.9g} Hz, from {rate.source}."
    if off_rel > max(1.001 * rate.known_to, _CLOCK_REL):
        raise SettingError(
            "sample_rate_hz",
            f"{both} Leave the rate out; or, if the times are not in seconds, state time_unit. "
            "If the file's rate is wrong, state time_column = 0.",
        )
    if off_rel > 1.001 * rate.known_to + 1e-7 or off_rel > 0.01:
        _warn(f"{both} The given rate is used.")


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=1)
