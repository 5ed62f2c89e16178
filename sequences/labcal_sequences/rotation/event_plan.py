"""Whether an event that is a pulse of fixed duration will be seen in the records."""

from collections.abc import Mapping

from labcal.plugin import SettingError

_LEAST_SAMPLES = 2


def _missed(pulse_s: float, rates_hz: Mapping[float, float]) -> str:
    """`rates_hz` holds the sample rate at each frequency. Empty if every pulse is seen."""
    missed = [hz for hz, rate_hz in rates_hz.items() if pulse_s * rate_hz < _LEAST_SAMPLES]
    if not missed:
        return ""
    where = f"{min(missed):g} Hz" + (f" to {max(missed):g} Hz" if len(missed) > 1 else "")
    needed_s = 1.25 * _LEAST_SAMPLES / min(rates_hz.values())
    return (
        f"the pulse of {pulse_s:g} s is shorter than two samples at {where}, and will be missed. "
        f"Stretch it to {needed_s:.2g} s, or use a window of angle"
    )


def check_pulse(pulse_s: float | None, rates_hz: Mapping[float, float]) -> None:
    """Of the pulse that the recipe states."""
    if not pulse_s:
        return
    if problem := _missed(pulse_s, rates_hz):
        raise SettingError("settings.event_pulse_s", f"{problem}.")
    for hz, rate_hz in rates_hz.items():
        if pulse_s + _LEAST_SAMPLES / rate_hz > 1 / hz:
            raise SettingError(
                "settings.event_pulse_s",
                f"at {hz:g} Hz the pulse lasts until the next one. Shorten it to {0.4 / hz:.2g} s, "
                "or use a window of angle.",
            )


def pulse_warnings(pulse_s: float | None, rates_hz: Mapping[float, float]) -> list[str]:
    """Of the pulse that the table's controller gives, where the recipe states none."""
    if not pulse_s:
        return []
    problem = _missed(pulse_s, rates_hz) or (
        f"it is a pulse and not a window of angle. Set event_pulse_s = {pulse_s:g}, and state "
        "event_angle_deg"
    )
    return [f"If the controller's event goes straight to its meter, {problem}."]
