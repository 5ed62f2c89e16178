"""The elements from which a Digital Calibration Certificate is built."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from lxml.builder import ElementMaker

from labcal.readers.dcc import NAMESPACES
from labcal.uncertainty.rounding import round_up, to_match
from labcal.units import to_d_si

D, SI = (ElementMaker(namespace=NAMESPACES[prefix], nsmap=NAMESPACES) for prefix in ("dcc", "si"))
NOT_STATED = "not stated"

Number = Decimal | None


class Expanded(NamedTuple):
    """An expanded uncertainty, as it is stated."""

    U: Number
    k: Number
    probability: Number


def text(tag: str, content: str, **attributes: str) -> Any:
    return D(tag, D.content(content.strip() or NOT_STATED, lang="en"), **attributes)


def ref_type(*types: str) -> dict[str, str]:
    """The attribute, unless there is nothing to put in it."""
    words = " ".join(filter(None, types))
    return {"refType": words} if words else {}


def _listed(numbers: Sequence[Number]) -> str:
    return " ".join(f"{n:f}" if n is not None and n.is_finite() else "NaN" for n in numbers)


def _in_d_si(
    values: Sequence[Number], expanded: Sequence[Number], unit: str
) -> tuple[Sequence[Number], Sequence[Number], str]:
    """Numbers in a unit that D-SI does not name are converted to SI, and rounded anew."""
    factor, d_si = to_d_si(unit)
    if factor == 1:
        return values, expanded, d_si
    if not expanded:
        return [v and Decimal(f"{float(v) * factor:.7g}") for v in values], expanded, d_si
    pairs = [
        (float(v or 0) * factor, float(u or 0) * factor)
        for v, u in zip(values, expanded, strict=True)
    ]
    return [Decimal(to_match(*pair)) for pair in pairs], [round_up(u) for _, u in pairs], d_si


def real(value: Decimal, unit: str, expanded: Expanded | None = None) -> Any:
    values, sizes, d_si = _in_d_si([value], [expanded.U] if expanded else [], unit)
    found = SI.real(SI.value(_listed(values)), SI.unit(d_si))
    if expanded:
        uncertainty = SI.expandedMU(
            SI.valueExpandedMU(_listed(sizes)),
            SI.coverageFactor(_listed([expanded.k])),
            SI.coverageProbability(_listed([expanded.probability])),
        )
        found.append(SI.measurementUncertaintyUnivariate(uncertainty))
    return found


def real_list(values: Sequence[Number], unit: str, expanded: Sequence[Expanded] = ()) -> Any:
    values, sizes, d_si = _in_d_si(values, [each.U for each in expanded], unit)
    found = SI.realListXMLList(SI.valueXMLList(_listed(values)), SI.unitXMLList(d_si))
    if expanded:
        uncertainty = SI.expandedMUXMLList(
            SI.valueExpandedMUXMLList(_listed(sizes)),
            SI.coverageFactorXMLList(_listed([each.k for each in expanded])),
            SI.coverageProbabilityXMLList(_listed([each.probability for each in expanded])),
        )
        found.append(SI.measurementUncertaintyUnivariateXMLList(uncertainty))
    return found
