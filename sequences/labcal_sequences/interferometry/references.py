"""The four forms in which an interferometer gives the motion."""

import cmath
import math
from typing import Any, Literal

from numpy.typing import NDArray

from labcal.plugin import (
    Bench,
    Channel,
    Correction,
    InstrumentCertificate,
    InstrumentError,
    LimitError,
    Record,
    SettingError,
    Span,
    UnsoundError,
    frequency_mismatch,
)
from labcal_sequences import certified
from labcal_sequences.interferometry.settings import InterferometrySettings
from labcal_sequences.motion import derivative
from labcal_sequences.shaker.reference import Part, Reference, Rows, Scale
from labcal_sequences.signals import heterodyne, quadrature
from labcal_sequences.signals.air import air_index
from labcal_sequences.signals.ellipse import Ellipse

_PLANNED_STEP_TURNS = 0.3  # two thirds of what the demodulation accepts
MOTION_UNITS = ("m", "m/s")
_DECODER_SWING_V = 10
_LEAST_QUADRATURE_V = 0.05
_INDEX_PER_PA, _INDEX_PER_K = 2.7e-9, 0.95e-6


class _Optical(Reference):
    noise_row = "interferometer noise"
    role: str  # of the equipment that gives its scale
    certificate: InstrumentCertificate | None = None  # of that
    stated_rows: Rows = {  # noqa: RUF012
        "filtering": Part(5e-5, 0.003),
        "transverse and rocking motion": Part(1e-4, 0.005),
        "relative motion": Part(1e-4, 0.005),
        "temperature": Part(1e-4, 0),
        "cable and mounting": Part(1.5e-4, 0.005),
    }

    def __init__(self, settings: InterferometrySettings) -> None:
        self.settings, self.spots = settings, settings.spots
        self.sign = -1 if settings.reference_reversed else 1

    def frequency_hz(self, record: Record, fitted_hz: float) -> float:
        generator_hz = record.about.get("generator_hz", fitted_hz)
        if abs(fitted_hz / generator_hz - 1) > 2e-3:
            raise UnsoundError(
                f"the motion is at {fitted_hz:.6g} Hz, not the generator's {generator_hz:g}"
            )
        return float(generator_hz) if self.settings.timebase == "generator" else fitted_hz

    def frequency_row(self, record: Record, frequency_hz: float) -> Rows:
        settings, power = self.settings, 2 - derivative(self.measures)
        part = Part(power * settings.frequency_u_rel, origin=settings.origin_of("frequency_u_rel"))
        if "generator_hz" in record.about or settings.timebase == "digitiser":
            return {"frequency": part}
        # Either the stated frequency or the stated sample rate is this far out.
        off_rel = abs(frequency_mismatch(record.about["frequency_hz"], frequency_hz))
        if off_rel < 2 * settings.frequency_u_rel:
            return {"frequency": part}
        mismatch = Part(power * off_rel / math.sqrt(3), origin="measured")
        return {"frequency": part, "frequency mismatch": mismatch}


class _Fringes(_Optical):
    measures = "displacement"
    role = "laser"
    is_a_voltage = False
    arc_error_rel = 0.0

    def __init__(self, settings: InterferometrySettings) -> None:
        super().__init__(settings)
        wavelength_m = settings.wavelength_air_m or settings.wavelength_vacuum_m
        if wavelength_m is None:
            raise SettingError(
                "settings.wavelength_air_m", "missing. Give it, or wavelength_vacuum_m."
            )
        self.fringe_m = wavelength_m / (2 * settings.passes)

    def fringe_rate_hz(self, frequency_hz: float, acceleration_m_s2: float) -> float:
        return acceleration_m_s2 / (2 * math.pi * frequency_hz) / self.fringe_m

    def _air(self, ambient: dict[str, float]) -> tuple[float, float]:
        """The index that is still to be applied, and its uncertainty."""
        settings = self.settings
        if settings.wavelength_vacuum_m is None:
            return 1, 0
        index = air_index(
            settings.wavelength_vacuum_m,
            ambient.get("temperature_c", settings.air_temperature_c),
            ambient.get("pressure_pa", settings.air_pressure_pa),
            ambient.get("humidity_percent", settings.air_humidity_percent),
        )
        u_pa = 50 if "pressure_pa" in ambient else settings.air_pressure_u_pa
        u_kelvin = 0.5 if "temperature_c" in ambient else 3
        return index, math.hypot(_INDEX_PER_PA * u_pa, _INDEX_PER_K * u_kelvin)

    def scale(self, record: Record, frequency_hz: float, amplitude: float) -> Scale:
        index, u_index = self._air(record.ambient)
        # A periodic error is twice its size in gain within a fringe, and fades as more are crossed.
        settings = self.settings
        periodic = settings.quadrature_u_rad * min(2, 1 / amplitude)
        found = certified.of_setting(
            self.certificate,
            certified.LASER,
            self.fringe_m * 2 * settings.passes,
            "m in vacuum" if settings.wavelength_vacuum_m else "m in air",
            None,
        )
        u_wavelength = settings.wavelength_u_rel
        for each in found.corrections:
            u_wavelength = certified.stated_beyond(settings, "wavelength_u_rel", each)
        rows = {
            "quadrature errors": Part(
                math.hypot(periodic, self.arc_error_rel),
                origin="measured"
                if self.arc_error_rel > periodic
                else settings.origin_of("quadrature_u_rad"),
            ),
            "wavelength and air index": Part(
                math.hypot(u_wavelength, u_index),
                origin=settings.origin_of(
                    "air_pressure_u_pa" if u_index > u_wavelength else "wavelength_u_rel"
                ),
            ),
            **self.frequency_row(record, frequency_hz),
        }
        per_unit = self.sign * self.fringe_m / index / (2 * math.pi)
        return Scale(per_unit, rows, found.corrections, uncertified=found.uncertified)


class Quadrature(_Fringes):
    signals = ("i", "q")
    needs_dc = True  # they stand still at each end of the stroke
    _known: Ellipse | None = None  # in volts, from the last motion that went all the way round

    def least_rate_hz(self, frequency_hz: float, acceleration_m_s2: float) -> float:
        return self.fringe_rate_hz(frequency_hz, acceleration_m_s2) / _PLANNED_STEP_TURNS

    def first_motion(self, levels: list[tuple[float, float]]) -> tuple[float, float] | None:
        if all(level / (2 * math.pi * hz) ** 2 > self.fringe_m for hz, level in levels):
            return None
        hz = self.settings.ellipse_hz
        return hz, 5 * self.fringe_m * (2 * math.pi * hz) ** 2

    def trace(self, record: Record, span: Span, rough: bool) -> NDArray[Any]:
        i, q = (record.channels[signal] for signal in self.signals)
        if abs(i.start_s - q.start_s) * record.rate_hz > 1e-3:
            raise UnsoundError("I and Q were not sampled at the same instants")
        known = self._known
        if known is None and rough:
            # Before any ellipse is known, a circle about zero shows the level roughly.
            radius_v = math.hypot(*(float(c.samples[:1][0]) * c.scale for c in (i, q)))
            known = Ellipse(0, 0, max(radius_v, 4 * _LEAST_QUADRATURE_V))
        samples_per_cycle = record.rate_hz / record.about["frequency_hz"]
        scales = abs(i.scale), abs(q.scale)
        phase = quadrature.demodulate(
            i.samples, q.samples, span, samples_per_cycle, known and known.in_units(*scales)
        )
        if phase.ellipse:
            self._known = phase.ellipse.in_units(1 / scales[0], 1 / scales[1])
        self.arc_error_rel = phase.error_rel
        return phase.radians * math.copysign(1, i.scale * q.scale)


class Carrier(_Fringes):
    signals = ("carrier",)
    margin = heterodyne.MARGIN

    def least_rate_hz(self, frequency_hz: float, acceleration_m_s2: float) -> float:
        carrier_hz = self.settings.carrier_hz
        if carrier_hz is None:
            raise SettingError("settings.carrier_hz", "missing, and a carrier needs it. Add it.")
        shift_hz = self.fringe_rate_hz(frequency_hz, acceleration_m_s2) + 3 * frequency_hz
        if shift_hz > 0.8 * carrier_hz:
            raise SettingError(
                "settings.acceleration_m_s2",
                f"at {frequency_hz:g} Hz, the fringe rate of {shift_hz / 1e3:.4g} kHz is too "
                "fast for "
                "this carrier. Lower the acceleration, or raise the carrier.",
            )
        return 4.0137 * carrier_hz

    def trace(self, record: Record, span: Span, rough: bool) -> NDArray[Any]:
        return heterodyne.demodulate_carrier(record.channels["carrier"].samples, span)


class _Decoded(_Optical):
    measures: Literal["velocity", "displacement"]
    role = "vibrometer"

    def plan(self, bench: Bench, frequency_hz: float) -> None:
        if self.settings.decoder_per_volt is None:
            bench.vibrometer()
        elif self.settings.decoder_delay_s is None:
            raise SettingError(
                "settings.decoder_delay_s", "missing. State it with decoder_per_volt."
            )

    def get_ready(
        self, bench: Bench, frequency_hz: float, acceleration_m_s2: float
    ) -> dict[str, Any]:
        if self.settings.decoder_per_volt is not None:
            return {}
        peak = acceleration_m_s2 / (2 * math.pi * frequency_hz) ** (2 - derivative(self.measures))
        # A coarser range keeps the output within a digitiser that takes less than it can give.
        peak *= max(1, _DECODER_SWING_V / bench.highest_range_v(self.signals[0]))
        try:
            decoder = bench.vibrometer().select(self.measures, peak)
        except LimitError as error:
            raise InstrumentError(f"At {frequency_hz:g} Hz, {error}") from None
        if decoder.delay_s is None and self.settings.decoder_delay_s is None:
            raise InstrumentError("The vibrometer does not tell its delay. State decoder_delay_s.")
        if decoder.highest_hz and frequency_hz > decoder.highest_hz:
            raise InstrumentError(
                f"The decoder's range ends at {decoder.highest_hz:g} Hz. Stay below."
            )
        return {"decoder_per_volt": decoder.per_volt, "decoder_delay_s": decoder.delay_s}

    def confirm(self, bench: Bench) -> None:
        if self.settings.decoder_per_volt is None:
            bench.vibrometer().confirm_beam()

    def scale(self, record: Record, frequency_hz: float, amplitude: float) -> Scale:
        settings = self.settings
        per_volt = settings.decoder_per_volt or record.about.get("decoder_per_volt", 1)
        if (channel := record.channels[self.signals[0]]).unit in MOTION_UNITS:
            per_volt = _beyond_the_files_unit(channel, settings.decoder_per_volt)
        delay_s = settings.decoder_delay_s
        delay_s = (record.about.get("decoder_delay_s") or 0) if delay_s is None else delay_s
        delay = Correction.by(
            "decoder delay",
            cmath.exp(-2j * math.pi * frequency_hz * delay_s),
            u_deg=360 * frequency_hz * settings.decoder_delay_u_s,
            origin=settings.origin_of("decoder_delay_u_s"),
        )
        gain = Part(settings.decoder_u_rel, origin=settings.origin_of("decoder_u_rel"))
        rows = {"decoder calibration": gain, **self.frequency_row(record, frequency_hz)}
        found = self._certified(record, per_volt, frequency_hz)
        # A certified phase holds the delay.
        corrections = (*([] if found.has_phase else [delay]), *found.corrections)
        return Scale(self.sign * per_volt, rows, corrections, uncertified=found.uncertified)

    def _certified(self, record: Record, per_volt: float, hz: float) -> certified.Certified:
        if self.certificate and not (
            record.channels[self.signals[0]].unit == "V"
            and (self.settings.decoder_per_volt or "decoder_per_volt" in record.about)
        ):
            return certified.not_used(self.certificate, "the decoder's range is not known")
        unit = "(m/s)/V" if self.measures == "velocity" else "m/V"
        return certified.of_decoder(self.certificate, per_volt, unit, hz)


def _beyond_the_files_unit(channel: Channel, per_volt: float | None) -> float:
    """A stated scale that is nearly the file's own unit corrects that. Any other is for volts."""
    ratio = (per_volt or 0) / channel.about.get("per_unit_in_file", 1)
    return float(ratio) if abs(ratio - 1) < 0.05 else 1


class Velocity(_Decoded):
    signals = ("velocity",)
    measures = "velocity"


class Displacement(_Decoded):
    signals = ("displacement",)
    measures = "displacement"


REFERENCES: dict[str, type[Quadrature | Carrier | Velocity | Displacement]] = {
    "quadrature": Quadrature,
    "carrier": Carrier,
    "velocity": Velocity,
    "displacement": Displacement,
}
