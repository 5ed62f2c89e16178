"""The values on an instrument's own certificate, and what they give at a range and a frequency."""

import cmath
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import pydantic

RELATIVE = "relative"  # the unit of a gain that is given over its nominal value
_SAME_FREQUENCY = 1e-3
_SAME_RANGE = 0.06  # a card's ranges reach a little beyond their names
_SAME_SETTING = 0.1


class NotCertifiedError(Exception):
    """Why a certificate gives no value here. The text follows "since"."""


class CertifiedRow(pydantic.BaseModel):
    """In SI units, with standard uncertainties."""

    gain: float  # what the instrument gives, over what it should give; or the value itself
    unit: str = RELATIVE
    u_rel: float
    phase_deg: float | None = None  # of its output, less that of its input
    u_deg: float = 0
    from_hz: float = 0  # both are the same, unless the row holds in a whole band
    to_hz: float = 0
    input: str = ""  # two names with a slash between them stand for the ratio of those inputs
    range: float | None = None
    coupling: Literal["", "AC", "DC"] = ""


class Response(NamedTuple):
    """What an instrument gives, over what the analysis takes it to give."""

    factor: complex
    u_rel: float
    u_deg: float | None  # None if the certificate has no phase
    is_from_dc: bool = False  # then it says nothing of the instrument's bandwidth
    is_ac_coupled: bool = False


class InstrumentCertificate(pydantic.BaseModel):
    file: str
    rows: list[CertifiedRow] = []
    unread: str = ""  # why there are no rows
    dc_holds_to_hz: float = 0
    channel: str = ""  # the one in use, of an instrument whose inputs labcal does not know

    def of_input(
        self, name: str, range_v: float | None, frequency_hz: float, *, ac_coupled: bool = False
    ) -> Response:
        """For a digitiser. Raises a `NotCertifiedError`, as do the other queries."""
        rows = [row for row in self._rows() if row.input == name.casefold()]
        rows = rows or [row for row in self.rows if not row.input and "/" not in name]
        if not rows:
            raise NotCertifiedError(f"it has no input '{name}'")
        if ac_coupled:
            rows = [r for r in rows if r.coupling == "AC"] or [r for r in rows if r.coupling]
            problem = "the input is AC coupled, and the table has no column 'coupling'"
        else:
            rows, problem = [r for r in rows if r.coupling != "AC"], "it is for AC coupling"
        if not rows:
            raise NotCertifiedError(problem)
        if any(row.unit not in (RELATIVE, "1") for row in rows):
            raise NotCertifiedError(f"its values are in {rows[0].unit}")
        return self._at(_near_one(_in_range(rows, range_v, "V")), frequency_hz)

    def of_setting(self, nominal: float, unit: str, frequency_hz: float | None) -> Response:
        """For an amplifier, a decoder, a laser or a counter, against the value that is in use.

        That value may be the certified one already, and is then not corrected again. Without a
        frequency, the certificate must have one value only.
        """
        rows = [row for row in self._rows() if row.unit in (RELATIVE, unit)]
        if not rows:
            raise NotCertifiedError(f"its values are in {self.rows[0].unit}, not in {unit}")
        rows = _in_range(self._of_channel(rows), nominal, unit)
        rows = _near_one(
            [row.model_copy(update={"gain": _gain(row, nominal) / nominal}) for row in rows]
        )
        if frequency_hz is not None:
            return self._at(rows, frequency_hz)
        if len(rows) > 1:
            raise NotCertifiedError("it has several values, and one is needed")
        return _response(rows[0])

    def _of_channel(self, rows: list[CertifiedRow]) -> list[CertifiedRow]:
        names = sorted({row.input for row in rows})
        if self.channel and any(names):
            if own := [row for row in rows if row.input == self.channel.strip().casefold()]:
                return own
            raise NotCertifiedError(f"it has no channel '{self.channel}'")
        if len(names) > 1:
            raise NotCertifiedError(
                f"it has the channels {', '.join(names)}, and the entry states no `channel`"
            )
        return rows

    def _rows(self) -> list[CertifiedRow]:
        if not self.rows:
            raise NotCertifiedError(self.unread)
        return self.rows

    def _at(self, rows: Sequence[CertifiedRow], hz: float) -> Response:
        near = _SAME_FREQUENCY * hz
        if held := [row for row in rows if row.from_hz - near <= hz <= row.to_hz + near]:
            return _response(max(held, key=lambda row: row.u_rel))  # where two bands meet
        below = max((r for r in rows if r.to_hz < hz), key=lambda r: r.to_hz, default=None)
        above = min((r for r in rows if r.from_hz > hz), key=lambda r: r.from_hz, default=None)
        if below and above:
            return _between(below, above, hz)
        if below and not below.to_hz:
            if hz - near <= self.dc_holds_to_hz:
                return _response(below)._replace(
                    factor=complex(below.gain), u_deg=None, is_from_dc=True
                )
            raise NotCertifiedError(
                "it has a value for DC or for no stated frequency, and dc_holds_to_hz does not "
                "reach this far"
            )
        low, high = min(row.from_hz for row in rows), max(row.to_hz for row in rows)
        raise NotCertifiedError(f"it covers {low:g} Hz to {high:g} Hz, and is never extrapolated")


def _in_range(rows: list[CertifiedRow], used: float | None, unit: str) -> list[CertifiedRow]:
    ranges = {row.range for row in rows if row.range}
    if ranges and used:
        nearest = min(ranges, key=lambda each: abs(math.log(each / used)))
        if abs(used / nearest - 1) < _SAME_RANGE:
            return [row for row in rows if row.range == nearest]
    if general := [row for row in rows if not row.range]:
        return general
    if not used:
        raise NotCertifiedError("its values depend on the range, and range_v is not stated")
    raise NotCertifiedError(f"it lacks the range of {used:.4g} {unit}".removesuffix(" 1"))


def _gain(row: CertifiedRow, nominal: float) -> float:
    if row.unit != RELATIVE:
        return row.gain
    # A value such as 10.02 may hold the error already. 3.16 is a usual setting.
    if not row.range and f"{nominal:.5e}"[3:7] != "0000" and f"{nominal:.5e}"[:7] != "3.16000":
        raise NotCertifiedError(
            f"it does not say from which value its errors count, and {nominal:g} may be corrected "
            "already. Add a column 'range'"
        )
    return row.gain * (row.range or nominal)


def _near_one(rows: list[CertifiedRow]) -> list[CertifiedRow]:
    """Only the ends of a response may be far from the nominal gain."""
    if all(abs(row.gain - 1) > _SAME_SETTING for row in rows):
        raise NotCertifiedError("its values are far from the one in use, and so of another setting")
    return rows


def _response(row: CertifiedRow) -> Response:
    factor = cmath.rect(row.gain, math.radians(row.phase_deg or 0))
    u_deg = None if row.phase_deg is None else row.u_deg
    return Response(factor, row.u_rel, u_deg, is_ac_coupled=row.coupling == "AC")


def _between(below: CertifiedRow, above: CertifiedRow, hz: float) -> Response:
    low, high = below.to_hz, above.from_hz
    linear = (hz - low) / (high - low)
    part = math.log(hz / low) / math.log(high / low) if low else linear
    # Midway, the value may lie anywhere between its neighbours.
    spread = math.sqrt(part * (1 - part) / 3)
    gain = below.gain + part * (above.gain - below.gain)
    u_rel = math.hypot(max(below.u_rel, above.u_rel), spread * (above.gain - below.gain) / gain)
    row = below.model_copy(update={"gain": gain, "u_rel": u_rel, "phase_deg": None})
    if below.phase_deg is not None and above.phase_deg is not None:
        step_deg = above.phase_deg - below.phase_deg
        row.phase_deg = below.phase_deg + linear * step_deg  # exact for a delay
        row.u_deg = math.hypot(max(below.u_deg, above.u_deg), spread * step_deg)
    return _response(row)
