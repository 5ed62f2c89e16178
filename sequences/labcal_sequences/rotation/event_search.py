"""Finding the event angle with static steps."""

from collections.abc import Callable

from labcal.plugin import InstrumentError

_FINEST_SEARCH_DEG = 0.3  # a narrower window would not last for two samples
_RESOLUTION_DEG = 0.01


def find_event_edge(is_active: Callable[[float], bool], active_low: bool) -> tuple[float, float]:
    """An angle outside the window and one inside, less than 0.01 degrees further on."""
    below, above = _bracket(is_active, active_low)
    while above - below > _RESOLUTION_DEG:
        middle = (below + above) / 2
        below, above = (below, middle) if is_active(middle) else (middle, above)
    return below, above


def _bracket(is_active: Callable[[float], bool], active_low: bool) -> tuple[float, float]:
    """The window may have any width, so each pass looks between the angles of the last."""
    at_zero, count = is_active(0), 1
    while (step := 180 / count) > _FINEST_SEARCH_DEG:
        for angle in (step * (2 * index + 1) for index in range(count)):
            if is_active(angle) != at_zero:
                return (angle, angle + step) if at_zero else (angle - step, angle)
        count *= 2
    level = "high" if at_zero != active_low else "low"
    raise InstrumentError(
        f"The event signal stays {level} over a whole turn. Check its "
        "cable, the table's event output, and settings.event_threshold_v."
    )
