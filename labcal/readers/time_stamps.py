"""The sample rate that a column of rounded time stamps gives."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError

_EXACT_REL = 5e-4  # stamps that are evenly spaced to their last digit are seldom rounded


def even_rate(
    times: NDArray[np.float64],
    resolution: float | NDArray[np.float64],
    path: Path,
    place: Callable[[int], str],
) -> tuple[float, float, float]:
    """The rate, its relative half-width, and the first time."""
    count = len(times)
    if not np.isfinite(times).all():
        raise InputError(f"{path}: {place(int(np.isfinite(times).argmin()))}: the time is missing.")
    if count < 2 or times[-1] <= times[0]:
        raise InputError(
            f"{path}: its times do not increase. Export at least two samples in order. If another "
            "column holds the times, state time_column."
        )
    since, steps, digit = times - times[0], np.diff(times), np.broadcast_to(resolution, count)
    weights = 1 / np.maximum(digit, 0.2 * since[-1] / count) ** 2
    index = np.arange(count) - np.average(np.arange(count), weights=weights)
    middle = np.average(since, weights=weights)
    step = float((weights * index) @ (since - middle) / ((weights * index) @ index))
    off_line = np.abs(since - middle - step * index)
    # Where the last digit is the step itself, a lone long step is a missing sample.
    usual = float(np.median(steps))
    odd = np.count_nonzero(np.abs(steps - usual) > 0.75 * usual)
    is_lone = usual > 0 and 0 < odd <= max(2, count // 500) and digit.max() <= 1.01 * usual
    rounding = np.zeros(count) if is_lone else digit
    excess = np.abs(steps - step) - np.maximum(
        0.4 * step, 1.01 * np.maximum(rounding[1:], rounding[:-1])
    )
    if step <= 0 or excess.max() > 0 or (off_line > np.maximum(0.2 * step, 0.75 * rounding)).any():
        at = int(excess.argmax()) if excess.max() > 0 else int(off_line[1:].argmax())
        raise InputError(
            f"{path}: {place(at + 1)}: the time steps by {steps[at]:.6g} where the usual step is "
            f"{usual or step:.6g}. Export a part that is evenly sampled and has no gap, with "
            "enough digits in its times."
        )
    span = step * count
    known_to = max(2 * float(off_line.max()) / span, min(float(digit.max()) / span, _EXACT_REL))
    return 1 / step, max(known_to, 1e-9), float(times[0] + middle + step * index[0])
