"""Each point's measured frequency against its nominal one."""

from labcal.analysis.checks.curves import curves, steepness
from labcal.model.flags import Flag
from labcal.model.point import SAME_NAME_REL
from labcal.model.result import Result
from labcal.signals.frequencies import frequency_mismatch

_NOTICED_REL = 1e-3  # beyond the error of any clock
_REMEDY = "Check the sample rate, and the nominal frequency. Correct the one that is wrong"


def check_frequencies(result: Result) -> None:
    """If it is the sample rate that is wrong, the point stands at a wrong frequency."""
    harmless = {}
    for curve in curves(result):
        for at, point in enumerate(curve):
            if min(point.nominal_hz, point.frequency_hz) <= 0:
                continue
            off_rel = abs(frequency_mismatch(point.nominal_hz, point.frequency_hz))
            if off_rel < _NOTICED_REL:
                continue
            found = f"{point.frequency_hz:.5g} Hz for {point.nominal_hz:g} Hz"
            effect_rel = off_rel * steepness(curve, at)
            if off_rel > SAME_NAME_REL or effect_rel > (point.U_magnitude_rel or 0) / 2:
                point.flags.append(Flag("frequency", f"the fit finds {found}. {_REMEDY}"))
            else:
                harmless[found] = off_rel
    if harmless:
        worst = max(harmless, key=harmless.__getitem__)
        result.warnings.append(
            f"The frequencies are up to {100 * harmless[worst]:.2g} % from the nominal ones: the "
            f"fit finds {worst}. {_REMEDY}."
        )
