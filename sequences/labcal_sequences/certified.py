"""Corrections from the instruments' own certificates, in place of the budget's assumed rows."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from labcal.plugin import (
    Correction,
    InstrumentCertificate,
    Need,
    NotCertifiedError,
    Point,
    Recipe,
    Record,
    Response,
    Settings,
)
from labcal_sequences.digitiser_response import coupling

DIGITISERS = Need("digitiser", "Digitiser", several=True)
DRIVE = Need("generator", "Generator", calibrated=False, optional=True)

# The names of the corrections.
DIGITISER = "digitiser's certificate"
CHARGE_AMPLIFIER = "charge amplifier's certificate"
REFERENCE_AMPLIFIER = "reference amplifier's certificate"
DECODER = "decoder's certificate"
LASER = "laser's certificate"
COUNTER = "counter's certificate"
_SAME_LASER_REL = 2e-3  # 633 nm may stand for 632.8 nm
_UNCERTIFIED = "uncertified"  # the key of a point's details


class Certified(NamedTuple):
    corrections: tuple[Correction, ...] = ()  # one, or none
    uncertified: tuple[str, ...] = ()  # why a certificate that is there gives none
    has_phase: bool = False
    has_bandwidth: bool = False  # whether it was found at this frequency, and not at DC

    def in_place_of(self, usual: Iterable[Correction]) -> list[Correction]:
        """Together with the usual corrections, less what the certificate holds of those."""
        kept = []
        for each in usual:
            if each.name != "meter bandwidth" or not self.has_bandwidth:
                kept.append(each)
            elif not self.has_phase:
                kept.append(each.model_copy(update={"magnitude_rel": 0, "u_magnitude_rel": 0}))
        return [*kept, *self.corrections]


NOTHING = Certified()


def not_used(certificate: InstrumentCertificate, reason: object) -> Certified:
    return Certified(uncertified=(f"{certificate.file} is not used, since {reason}",))


def _corrected(name: str, found: Response, *, divides: bool, with_phase: bool = True) -> Certified:
    """For a result that is in proportion to this response, or that `divides` by it."""
    has_phase = with_phase and found.u_deg is not None
    factor = found.factor if has_phase else abs(found.factor)
    u_deg = (found.u_deg or 0) if has_phase else 0
    correction = Correction.by(
        name, factor if divides else 1 / factor, found.u_rel, u_deg, "certificate"
    )
    return Certified((correction,), (), has_phase, not found.is_from_dc)


def of_setting(
    certificate: InstrumentCertificate | None,
    name: str,
    nominal: float,
    unit: str,
    frequency_hz: float | None,
    *,
    divides: bool = False,
) -> Certified:
    """For an amplifier's gain or a laser's wavelength, where `nominal` is the value in use."""
    if certificate is None:
        return NOTHING
    try:
        if name == LASER and any(row.unit == "relative" for row in certificate.rows):
            raise NotCertifiedError("it does not give the wavelength itself")
        found = certificate.of_setting(nominal, unit, frequency_hz)
        if name == LASER and abs(abs(found.factor) - 1) > _SAME_LASER_REL:
            raise NotCertifiedError(
                f"its wavelength is {100 * (abs(found.factor) - 1):+.2g} % from the recipe's, so "
                "one of them is mistyped"
            )
    except NotCertifiedError as error:
        return not_used(certificate, error)
    return _corrected(name, found, divides=divides)


def of_decoder(
    certificate: InstrumentCertificate | None, per_volt: float, unit: str, frequency_hz: float
) -> Certified:
    """Its errors are those of its output, but its scale is in motion per volt."""
    if certificate is None:
        return NOTHING
    rows = [
        row.model_copy(update={"gain": 1 / row.gain}) if row.unit == "relative" else row
        for row in certificate.rows
    ]
    try:
        scale = certificate.model_copy(update={"rows": rows}).of_setting(
            per_volt, unit, frequency_hz
        )
    except NotCertifiedError as error:
        return not_used(certificate, error)
    output = cmath.rect(1 / abs(scale.factor), cmath.phase(scale.factor))
    return _corrected(DECODER, scale._replace(factor=output), divides=True)


def of_counter(certificate: InstrumentCertificate | None, pulses_hz: float) -> Certified:
    """One value is that of its timebase, and so holds at every frequency."""
    frequency_hz = pulses_hz if certificate and len(certificate.rows) > 1 else None
    return of_setting(certificate, COUNTER, 1, "1", frequency_hz, divides=True)


class _Input(NamedTuple):
    certificate: InstrumentCertificate | None
    signal: str
    name: str  # on the certificate
    range_v: float | None
    about: dict[str, Any]
    unit: str

    def response(self, frequency_hz: float) -> Response:
        if self.certificate is None:
            raise NotCertifiedError(f"the digitiser of '{self.signal}' has no certificate_file")
        if self.unit != "V":
            raise NotCertifiedError(f"'{self.signal}' was not recorded in volts")
        found = self.certificate.of_input(
            self.name, self.range_v, frequency_hz, ac_coupled=bool(self.about.get("coupling_hz"))
        )
        if not found.is_ac_coupled:
            return found
        passed = coupling(self.about, frequency_hz)  # this is corrected for already
        return found._replace(factor=found.factor / passed)


def _input(recipe: Recipe[Any], record: Record, signal: str) -> _Input:
    channel, instruments = record.channels[signal], recipe.bench.instruments
    if instruments:
        items = [
            each
            for key, each in instruments.items()
            if each.role == "digitiser" and signal in (each.inputs or [key.partition(".")[2]])
        ]
    else:
        items = [
            e for e in recipe.equipment_in_use("digitiser") if signal in (e.inputs or [signal])
        ]
    if len(items) != 1:
        return _Input(None, signal, signal, None, channel.about, channel.unit)
    (item,) = items
    range_v = channel.about.get("range_v") or item.range_v.get(signal)
    name = item.inputs.get(signal, signal)
    return _Input(item.certified, signal, name, range_v, channel.about, channel.unit)


def of_digitisers(
    recipe: Recipe[Any],
    record: Record,
    frequency_hz: float,
    over: str,
    under: str | None = None,
    *,
    with_phase: bool = True,
) -> Certified:
    """For one signal, or for its ratio to another.

    A ratio is corrected on both sides or on neither, since their errors may have cancelled. One
    signal alone has nothing against which its phase would count.
    """
    inputs = [_input(recipe, record, signal) for signal in filter(None, (over, under))]
    if not (certificate := next((each.certificate for each in inputs if each.certificate), None)):
        return NOTHING
    try:
        first, last = inputs[0], inputs[-1]
        found = _ratio(first, last, frequency_hz) if under else first.response(frequency_hz)
    except NotCertifiedError as error:
        return not_used(certificate, error)
    return _corrected(DIGITISER, found, divides=False, with_phase=with_phase and bool(under))


def _ratio(over: _Input, under: _Input, frequency_hz: float) -> Response:
    alike = [(e.range_v, e.unit, e.about.get("coupling_hz")) for e in (over, under)]
    certificate = over.certificate
    if certificate and certificate is under.certificate and alike[0] == alike[1]:
        # Only a value for the pair itself tells how much of their uncertainty is common.
        for first, second, power in ((over, under, 1), (under, over, -1)):
            with suppress(NotCertifiedError):
                pair = certificate.of_input(
                    f"{first.name}/{second.name}",
                    first.range_v,
                    frequency_hz,
                    ac_coupled=bool(alike[0][2]),
                )
                if first.unit == "V":
                    return pair._replace(factor=pair.factor**power)
    top, bottom = over.response(frequency_hz), under.response(frequency_hz)
    u_deg = None
    if top.u_deg is not None and bottom.u_deg is not None:
        u_deg = math.hypot(top.u_deg, bottom.u_deg)
    if top.is_from_dc != bottom.is_from_dc:
        raise NotCertifiedError("only one of the two signals is certified at this frequency")
    u_rel = math.hypot(top.u_rel, bottom.u_rel)
    return Response(top.factor / bottom.factor, u_rel, u_deg, top.is_from_dc)


def find(corrections: Iterable[Correction], name: str) -> Correction | None:
    return next((each for each in corrections if each.name == name), None)


def stated_beyond(settings: Settings, key: str, correction: Correction) -> float:
    """What an uncertainty that the laboratory has stated adds to the certificate's."""
    if settings.origin_of(key) == "assumed":
        return 0
    return math.sqrt(max(getattr(settings, key) ** 2 - correction.u_magnitude_rel**2, 0))


def note(point: Point, uncertified: Sequence[str]) -> None:
    """In place: why a certificate was not used for this point."""
    if uncertified:
        point.details[_UNCERTIFIED] = list(uncertified)


def warnings(
    points: Iterable[Point], where: Callable[[Point], str] = lambda p: f"{p.nominal_hz:g} Hz"
) -> list[str]:
    """One for each reason that `note` was given."""
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for point in points:
        for reason in point.details.get(_UNCERTIFIED, []):
            places[reason][where(point)] = None
    return [
        f"At {', '.join(some)}, {reason}. There is no correction, and the budget has its usual row."
        for reason, some in places.items()
    ]
