"""A result against what the recipe says of the sensor: its nominal sensitivity and polarity."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any

from labcal.analysis.checks.curves import curves, slope, steepness
from labcal.model.flags import Flag
from labcal.model.measurand import Deviation
from labcal.model.method import Method
from labcal.model.point import Point
from labcal.model.recipe import Sensor
from labcal.model.result import Result
from labcal.signals.angles import phase_deg, wrap_deg

_FLAT_SLOPE = 0.2
_LEVEL_SLOPE = 0.02
_FAR_BELOW = 0.2
_FLAT_DEG = 3
_REVERSED_DEG = 130


def check_against_sensor(result: Result, sensor: Sensor, method: Method[Any]) -> None:
    measurand = result.measurand
    if measurand is None or measurand.intermediate or measurand.deviation is Deviation.READING:
        return
    inverted = sensor.inverting if result.expects_inversion is None else result.expects_inversion
    for curve in curves(result):
        # The method may have said it already, and of the very points that it concerns.
        said = {flag.code for point in curve for flag in point.findings}
        phased = [point for point in curve if point.phase_deg is not None]
        if len(sound := [point for point in phased if not point.has_warning]) > 1:
            phased = sound
        if "polarity" not in said and _is_reversed(phased, sensor, inverted):
            for point in curve:
                point.flags.append(_polarity_flag(sensor, method))
        for point, ratio in [] if "far-from-nominal" in said else _far_from_nominal(curve, sensor):
            text = (
                f"far from the nominal sensitivity, at {ratio:.2g} times that: check the gain or "
                "the conditioner's setting, the units, sensor.measures, and which signal is on "
                "which input. If the result is right, correct sensor.nominal_sensitivity or "
                "nominal_tolerance_rel"
            )
            point.flags.append(Flag("far-from-nominal", text))


def _response(sensor: Sensor, frequency_hz: float) -> complex:
    """Of a mass on a spring, over that in its flat band."""
    if sensor.resonance_hz is None or frequency_hz == 0:
        return 1
    e = frequency_hz / sensor.resonance_hz
    low_pass = 1 / (1 - e**2 + 2j * sensor.damping_ratio * e)
    return low_pass if sensor.measures == "acceleration" else -(e**2) * low_pass


def _is_reversed(curve: Sequence[Point], sensor: Sensor, inverted: bool) -> bool:
    """Judged where the sensor is furthest from its resonance."""
    if not curve:
        return False
    if sensor.measures == "acceleration" and len(curve) > 1:  # and from a high-pass filter
        flat = (
            at for at in range(len(curve) - 1) if abs(slope(*curve[at : at + 2])) < _LEVEL_SLOPE
        )
        if slope(curve[0], curve[1]) > _FLAT_SLOPE:
            curve = curve[next(flat, 0) :]
    calm, *others = curve if sensor.measures == "acceleration" else curve[::-1]
    expected_deg = [phase_deg(_response(sensor, calm.frequency_hz))] if sensor.resonance_hz else []
    if others:  # a response that rises with frequency leads by 90 degrees for each power
        least = -2 if sensor.measures == "acceleration" else 0
        expected_deg.append(90 * min(max(slope(calm, others[0]), least), 2))
    found_deg = (calm.phase_deg or 0) - 180 * inverted
    return all(abs(wrap_deg(found_deg - each)) > _REVERSED_DEG for each in expected_deg or [0])


def _polarity_flag(sensor: Sensor, method: Method[Any]) -> Flag:
    sentences = [
        "the phase is half a turn from what is expected, so a polarity is reversed",
        "Check the leads, and sensor.inverting",
        method.polarity_remedy,
    ]
    if sensor.measures != "acceleration" and sensor.resonance_hz is None:
        sentences.append("If these frequencies are below its resonance, give sensor.resonance_hz")
    return Flag("polarity", ". ".join(filter(None, sentences)))


def _far_from_nominal(curve: Sequence[Point], sensor: Sensor) -> list[tuple[Point, float]]:
    """If the curve is beyond the tolerance: its points, each over the nominal value."""
    if not (nominal := sensor.nominal_sensitivity):
        return []
    allowed = math.log(1 + sensor.nominal_tolerance_rel)
    judged = [point for at, point in enumerate(curve) if steepness(curve, at) < _FLAT_SLOPE]
    if not judged:  # the nominal value holds for the flat band, and the resonance is not exact
        judged, allowed = list(curve), allowed + math.log(1.3)
        highest = max(abs(point.magnitude or 0) for point in curve) / nominal
        # A geophone is often used far below its flat band, and an accelerometer is not.
        least = _FAR_BELOW if sensor.measures == "acceleration" else 0
        if sensor.resonance_hz is None and least < highest < 1:
            return []

    def log_ratio(point: Point) -> float:
        flat = math.log(abs(point.magnitude or 0) / nominal)
        return min(flat, flat - math.log(abs(_response(sensor, point.frequency_hz))), key=abs)

    found = median(map(log_ratio, judged))
    allowed += median(point.U_magnitude_rel or 0 for point in judged)
    if abs(found) <= allowed:
        return []
    # Where the phase is that of a flat response, a point speaks for itself.
    ratios = [
        (p, log_ratio(p) if abs(math.remainder(p.phase_deg or 0, 180)) < _FLAT_DEG else found)
        for p in curve
    ]
    return [
        (point, math.exp(own))
        for point, own in ratios
        if abs(own) > allowed or abs(own - found) < allowed
    ]
