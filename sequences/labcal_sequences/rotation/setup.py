"""The three set-up quantities, each stated, measured, or taken from an earlier run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from labcal import LabcalError, open_run
from labcal.plugin import (
    FitSettings,
    Origin,
    Record,
    ReducedGravity,
    SettingError,
    phase_deg,
    reduced_gravity,
    wrap_deg,
)
from labcal_sequences.digitiser_response import coupling
from labcal_sequences.rotation import pickup
from labcal_sequences.rotation.settings import PerChannel, RotationRecipe, RotationSettings
from labcal_sequences.screening import fit_record, require_sound

GRAVITY = "local_gravity"

# Each kind of set-up record, with the setting that states its result instead.
PARTS = {
    "meter_skew": "meter_skew_s",
    "event_angle": "event_angle_deg",
    "axis_angle": "axis_angle_deg",
}


class Estimate(NamedTuple):
    value: float
    u: float
    dof: float | None = None
    origin: Origin = "measured"


class Setup(NamedTuple):
    event_angle_deg: Estimate
    axis_angle_deg: Estimate
    meter_skew_s: Estimate
    static: dict[str, float]  # what else the static readings give
    pickup_v: dict[float, float]  # by frequency, if it was measured

    def details(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name) for name in PARTS.values()}
        found: dict[str, Any] = {
            name: {"value": e.value, "u": e.u} for name, e in estimates.items()
        }
        if self.pickup_v:
            found["pickup"] = [
                {"frequency_hz": f, "amplitude_v": v} for f, v in self.pickup_v.items()
            ]
        return found | self.static


def to_be_measured(recipe: RotationRecipe, part: str) -> bool:
    given = getattr(recipe.settings, PARTS[part]), getattr(recipe.settings, f"{part}_from")
    return given == (None, None)


def _borrow_gravity(settings: RotationSettings) -> list[Record]:
    key, path = "settings.local_gravity_from", settings.local_gravity_from
    if path is None:
        return []
    if settings.local_gravity_m_s2:
        raise SettingError(key, "local_gravity_m_s2 is stated as well. Remove one of them.")
    try:
        found = reduced_gravity(path)
    except LabcalError as error:
        raise SettingError(key, str(error)) from None
    return [gravity_record(found)]


def gravity_record(found: ReducedGravity) -> Record:
    about: dict[str, Any] = {
        "settings": {"local_gravity_m_s2": found.g_m_s2, "local_gravity_u_m_s2": found.u_m_s2},
        "source": found.provenance.file,
        "measured": found.measured,
    }
    if found.measured:
        about["provenance"] = found.provenance.model_dump(mode="json")
    return Record(GRAVITY, about, key=GRAVITY)


def borrow(recipe: RotationRecipe) -> list[Record]:
    borrowed = _borrow_gravity(recipe.settings)
    for part, stated in [*PARTS.items(), (pickup.KIND, "pickup_hz")]:
        key, path = f"settings.{part}_from", getattr(recipe.settings, f"{part}_from")
        if path is None:
            continue
        if getattr(recipe.settings, stated) is not None:
            raise SettingError(key, f"{stated} is stated as well. Remove one of them.")
        try:
            with open_run(path) as run:
                records = [
                    r
                    for r in run.salvage()
                    if isinstance(r, Record) and r.kind == part and not r.rejected
                ]
                origin = {"borrowed_from": path.name, "simulated": run.header["simulated"]}
                serial = run.header["recipe"]["sensor"]["serial"]
        except LabcalError as error:
            raise SettingError(key, str(error)) from None
        needed = set() if part == "event_angle" else set(recipe.sensor.channels)
        enough = len(records) > 2 * (part == "meter_skew")
        if not enough or not needed <= set(records[0].channels):
            raise SettingError(key, f"{path} holds no such measurement. Name a run that does.")
        if part == "axis_angle" and serial != recipe.sensor.serial:
            raise SettingError(key, f"{path} is of sensor {serial}. Remove this key to measure it.")
        if part == "event_angle":
            _check_level(recipe.settings, records[-1])
        borrowed += [replace(record, about=origin | record.about) for record in records]
    return borrowed


def evaluate(recipe: RotationRecipe, records: Sequence[Record], channel: str) -> Setup:
    settings = recipe.settings
    found = {part: [record for record in records if record.kind == part] for part in PARTS}
    for part in ("event_angle", "axis_angle"):
        if getattr(settings, PARTS[part]) is None and not found[part]:
            raise SettingError(
                f"settings.{PARTS[part]}", f"was not measured. State it, or give {part}_from."
            )
    event_deg = settings.event_angle_deg
    if event_deg is None:
        _check_level(settings, found["event_angle"][-1])
        event_deg = wrap_deg(sum(found["event_angle"][-1].about["bracket_deg"]) / 2)
    static: dict[str, float] = {}
    if found["axis_angle"]:
        axis, static = fit_static(found["axis_angle"][-1], channel, settings.gravity_m_s2)
    if settings.axis_angle_deg is not None:
        axis = Estimate(
            _of(settings.axis_angle_deg, channel),
            settings.axis_angle_u_deg,
            origin=settings.origin_of("axis_angle_u_deg"),
        )
    skew = Estimate(
        _of(settings.meter_skew_s, channel),
        settings.meter_skew_u_s,
        origin=settings.origin_of("meter_skew_u_s"),
    )
    if settings.meter_skew_s is None and found["meter_skew"]:
        skew = _fit_skew(found["meter_skew"], channel)
    pickup_v = pickup.amplitudes_v(list(filter(pickup.is_pickup, records)), channel)
    return Setup(Estimate(event_deg, settings.event_angle_u_deg), axis, skew, static, pickup_v)


def _check_level(settings: RotationSettings, measured: Record) -> None:
    """With the other level, the angle found is that of the window's other side."""
    if (level := measured.about.get("active", "high")) != settings.event_active:
        raise SettingError(
            "settings.event_active",
            f'the event angle was measured with "{level}". Use that, or state event_angle_deg.',
        )


def _origin(record: Record) -> Origin:
    return "certificate" if "borrowed" in record.about else "measured"


def _of(value: PerChannel, channel: str) -> float:
    return value[channel] if isinstance(value, dict) else value or 0.0


def fit_static(
    record: Record, channel: str, gravity_m_s2: float
) -> tuple[Estimate, dict[str, float]]:
    """V0 + S g sin(tilt) cos(angle + axis angle)."""
    angles = np.radians(record.about["angles_deg"])
    volts = record.channels[channel].values()
    design = np.column_stack([np.ones_like(angles), np.cos(angles), -np.sin(angles)])
    offset, real, imaginary = fitted = np.linalg.lstsq(design, volts)[0]
    dof, amplitude = len(volts) - 3, math.hypot(real, imaginary) or math.ulp(0) ** 0.25
    covariance = np.sum((volts - design @ fitted) ** 2) / dof * np.linalg.inv(design.T @ design)
    gradient = np.array([0, -imaginary, real]) / amplitude**2
    u_deg = math.degrees(math.sqrt(gradient @ covariance @ gradient))
    stimulus = gravity_m_s2 * math.sin(math.radians(record.about["tilt_deg"]))
    return (
        Estimate(phase_deg(complex(real, imaginary)), u_deg, dof, _origin(record)),
        {"static_sensitivity": amplitude / stimulus, "offset_v": float(offset)},
    )


def skew_phase(record: Record, channel: str) -> tuple[float, float]:
    """The angular frequency, and by how much the channel's meter leads the event's."""
    fits = fit_record(record, [channel, "event"], FitSettings())
    require_sound(fits)
    lead = fits[channel].phasor / fits["event"].phasor
    lead /= coupling(record.channels[channel].about, fits[channel].frequency_hz)
    return 2 * math.pi * fits[channel].frequency_hz, float(np.angle(lead))


def _fit_skew(records: Sequence[Record], channel: str) -> Estimate:
    omega, phase = np.array(sorted(skew_phase(record, channel) for record in records)).T
    (slope, _), covariance = np.polyfit(omega, np.unwrap(phase), 1, cov=True)
    return Estimate(float(slope), math.sqrt(covariance[0, 0]), len(omega) - 2, _origin(records[0]))
