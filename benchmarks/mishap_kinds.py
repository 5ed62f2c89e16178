"""The mishaps of the study, each with the range of its size, from harmless to gross.

Whether the data can reveal a mishap is declared here, from its physics and before the run.
"""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from ordinary_errors import SAMPLES_PER_TURN, TURNS

import labcal
from labcal.api import import_run

SHAKERS = "interferometry", "back-to-back"
DRIVEN = *SHAKERS, "coil"
WAVEFORMS = "rotation", *DRIVEN
ROTATION, TACHOMETER = ("rotation",), ("tachometer",)

NOMINAL_TOLERANCE_REL = 0.25
GRAVITY_ANOMALY_M_S2 = 2e-3  # nearly all places are nearer than this to normal gravity
EXAMPLE_GRAVITY_M_S2 = 9.80101
DECODED = {"reference": ("velocity", "displacement")}
FRINGES = {"reference": ("quadrature", "carrier")}
STATED_SET_UP = {"set-up": ("stated",)}
SEVERAL_RECORDS = {"records": (3, 4, 5), "series": (1,), "spots": (1,)}

# Why no data can reveal a mishap.
LIKE_A_SENSOR = "a valid sensor could differ as much from its nominal value or last calibration"
LIKE_THE_SIGNAL = "it has the signal's frequency, and goes when the excitation does"
LIKE_AN_ANOMALY = "local gravity can differ as much from normal gravity"
LIKE_THE_WINDING = "a coil may be wound either way, and there is no earlier coefficient"
LIKE_SLIP = "the counter is the only measure of the speed"


class Mishap(NamedTuple):
    """`strike` changes a trial, and returns the reason if no data can reveal what it did."""

    name: str
    methods: tuple
    strike: Callable
    sizes: tuple = (1, 1)
    forced: dict | Callable | None = None  # or a function of the trial and the size

    def choices(self, trial, size):
        return self.forced(trial, size) if callable(self.forced) else self.forced or {}


def _signed(trial, size):
    return trial.pick(-1, 1) * size


def _factor(trial, size):
    return (1 + size) ** trial.pick(-1, 1)


def _as_a_sensor(trial, factor):
    """For a mishap that multiplies the result by this, and leaves no other trace."""
    if trial.least_change_rel and abs(cmath.log(factor)) > trial.least_change_rel:
        return None
    if trial.nominal_ratio and abs(abs(factor) * trial.nominal_ratio - 1) > NOMINAL_TOLERANCE_REL:
        return None
    return LIKE_A_SENSOR


def _signal(trial, side):
    return trial.reference if side == "reference" else "sensor"


def _with_a_sine(side):
    """The methods and choices with which this side's signal is a sine."""
    if side == "sensor":
        return WAVEFORMS, lambda trial, size: {}
    return DRIVEN, lambda trial, size: DECODED if trial.method == "interferometry" else {}


def saturation(side, shape, trial, size):
    """The size is the overdrive; for soft saturation, the amplitude over the limit."""
    signal = _signal(trial, side)
    volts, chain = trial.amplitudes_v[signal], trial.chain(signal)
    limit_v = volts / (size if shape == "soft" else 1 + size)
    chain.update(highest_v=limit_v, noise_v=2e-4 * volts)
    if shape != "one-sided":
        chain.update(lowest_v=-limit_v, saturation=shape)


def _near_the_mains(trial, size):
    if trial.method == "rotation":  # where an alias of the mains falls on the rotation
        alias = trial.pick(1, 2, 3, 5) * (SAMPLES_PER_TURN + 1 / TURNS) + trial.pick(-1, 1)
        return {"mains_hz": (60,), "frequency_hz": (round(60 / alias, 6),)}
    frequencies_hz = {"interferometry": (25, 40, 50), "coil": (50, 63, 100)}
    return {
        "mains_hz": (50, 50, 60),
        "frequency_hz": frequencies_hz.get(trial.method, (50, 63, 100, 160, 250)),
    }


def mains(side, trial, size):
    signal = _signal(trial, side)
    volts = size * trial.amplitudes_v[signal]
    trial.chain(signal)["mains_v"] = [volts * part for part in (1, 0.3, 0.5, 0.1, 0.2)]


def tone(side, trial, size):
    """Within two spectral lines of the signal."""
    signal = _signal(trial, side)
    hz = trial.frequency_hz + _signed(trial, trial.log_uniform(0.01, 1.9)) / trial.record_s
    trial.chain(signal).update(tone_v=size * trial.amplitudes_v[signal], tone_hz=hz)


def _records_of_a_second(trial, size):
    """As by default, and not the study's short ones."""
    low = {"frequency_hz": (10, 20, 40, 80, 160, 315)} if trial.method == "back-to-back" else {}
    return {"record_s": 1} | low


def settling(after, trial, size):
    """It ends within the time that the point takes. A slower one would be a wrong gain."""
    taken_s = trial.wait_s + trial.records * trial.record_s
    trial.chain("sensor").update(
        settling_rel=_signed(trial, size),
        settling_s=taken_s * trial.log_uniform(0.2, 1),
        settling_after=after,
    )


def wandering_offset(trial, size):
    """The size is the walk in one cycle, over the amplitude."""
    volts = size * trial.amplitudes_v["sensor"]
    trial.chain("sensor")["drift_v"] = volts * math.sqrt(min(trial.frequency_hz, 20))


def spikes(trial, size):
    trial.chain("sensor").update(
        spike_v=size * trial.amplitudes_v["sensor"],
        spike_s=0.03 / trial.frequency_hz,
        spike_every_s=trial.record_s * trial.log_uniform(0.2, 2),
    )


def already_done(trial, size):
    """The choices that it forces are the whole mishap."""


def guide_fitted(trial, size):
    """The guide is straight."""
    hz = trial.frequency_hz
    trial.settings["frequencies_hz"] = [hz, 2 * hz, 4 * hz, 2]
    trial.settings.pop("last_calibration", None)
    del trial.settings["guide_radius_m"], trial.truth["shaker"]["guide_radius_m"]
    trial.settings["fit_guide_curvature"] = True
    # Only the lowest point is judged. The cable and the filter were drawn for that one.
    trial.chain("sensor")["delay_s"] = 0
    trial.truth["sensor"]["sensor"].update(cable_stiffness_per_s2=0, cable_damping_per_s=0)
    trial.bench["shaker"]["start_v"] = 0.05


def _for_the_guide(trial, size):
    return {
        "high_pass_rel": size,
        "frequency_hz": (0.1, 0.2, 0.315),
        "reference": ("displacement",),
        "conditioner": ("none",),
        "last calibration": ("none",),
        "records": (1, 2),
        "series": (1,),
        "spots": (1,),
    }


def crosstalk(trial, size):
    drive_v = trial.amplitudes_v.get("drive", 1)
    volts = _signed(trial, size) * trial.amplitudes_v["sensor"]
    trial.chain("sensor")["crosstalk_rel"] = volts / drive_v
    return LIKE_THE_SIGNAL


def unstated_delay(trial, size):
    """The size is in radians."""
    chain = trial.chain("sensor")
    chain["delay_s"] = chain.get("delay_s", 0) + size / (2 * math.pi * trial.frequency_hz)
    return _as_a_sensor(trial, cmath.exp(-1j * size))


def mutual_inductance(trial, size):
    own, omega = trial.truth["seismometer"], 2 * math.pi * trial.frequency_hz
    ohm = trial.amplitudes_v["sensor"] / trial.amplitudes_v["drive"] * own["coil_ohm"]
    own["mutual_h"] = _signed(trial, size) * ohm / omega
    return LIKE_THE_SIGNAL


def unbalance(key, trial, size):
    """The size is in degrees. The rate-error output is set to a scale that suits its meter."""
    scale = min(10, 5 / (size * 2 * math.pi * trial.frequency_hz))
    trial.truth["rate_table"].update({key: size, "rate_error_v_per_deg_s": scale})
    trial.settings["rate_error_v_per_deg_s"] = scale


def off_the_axis(trial, size):
    unbalance(trial.pick("unbalance_deg", "unbalance_odd_deg"), trial, size)
    place_m = cmath.rect(0.05, trial.within(math.pi))
    trial.truth["sensor"]["sensor"].update(
        radial_offset_m=place_m.real, tangential_offset_m=place_m.imag
    )


def event_active_low(trial, size):
    """The size is the window's width, in degrees."""
    trial.truth["rate_table"].update(event_active_low=True, event_width_deg=size)


def slow_edges(trial, size):
    """The size is the time constant, in degrees of a turn."""
    trial.truth["rate_table"]["event_edge_s"] = size / 360 / trial.frequency_hz


def half_a_turn_out(trial, size):
    trial.truth["rate_table"]["event_angle_deg"] += 180


def pickup(measured, trial, size):
    trial.truth["rate_table"]["pickup_v"] = size * trial.amplitudes_v["sensor"]
    if measured:
        trial.settings["pickup_hz"] = [trial.frequency_hz]
    else:
        trial.settings.pop("pickup_hz", None)
    return None if measured else LIKE_THE_SIGNAL


def _amplify(trial, signal, gain):
    chain = trial.chain(signal)
    chain["gain"] = chain.get("gain", 1) * gain


def wrong_gain(side, trial, size):
    _amplify(trial, _signal(trial, side), gain := _factor(trial, size))
    return _as_a_sensor(trial, gain if side == "sensor" else 1 / gain)


def wrong_stated_gain(trial, size):
    stated = _factor(trial, size)
    if trial.method == "back-to-back":
        trial.settings["charge_gain_v_per_c"] *= stated
    else:
        trial.settings["conditioner"] = [{"gain": stated, "set_by_hand": False}]
    return _as_a_sensor(trial, 1 / stated)


def wrong_unit(trial, size):
    """The numbers of a certificate are in another unit than its table says."""
    back_to_back = trial.method == "back-to-back"
    name = "reference.csv" if back_to_back else "sensitivity.csv"
    factor = trial.pick(9.80665 if back_to_back else 0.0254, 0.01, 1000)
    head, *lines = trial.files[name].splitlines()
    rows = [line.split(",") for line in lines]
    lines = [",".join([hz, str(float(value) * factor), *rest]) for hz, value, *rest in rows]
    trial.files[name] = "\n".join([head, *lines, ""])
    return _as_a_sensor(trial, factor if back_to_back else 1 / factor)


def wrong_passes(trial, size):
    trial.settings["passes"] = 2


def reversed_leads(trial, size):
    others = {"quadrature": ["i", "q"], "carrier": []}.get(trial.variants.get("reference"))
    others = list(filter(None, [trial.reference])) if others is None else others
    _amplify(trial, trial.pick("sensor", *others), -1)
    return LIKE_THE_WINDING if trial.method == "coil" and not trial.least_change_rel else None


def inputs_exchanged(trial, size):
    if trial.method == "rotation":
        meters = trial.truth["meter"]
        first, second = trial.pick((0, 1), (0, 2), (1, 2))
        meters[first]["input"], meters[second]["input"] = (
            meters[second]["input"],
            meters[first]["input"],
        )
        return None
    first, second = "sensor", trial.reference or "carrier"
    if trial.variants.get("reference") == "quadrature":
        first, second = trial.pick(("i", "q"), ("i", "q"), ("sensor", "i"))
    inputs, other = trial.truth["card"]["inputs"], {first: second, second: first}
    inputs.update({name: other.get(signal, signal) for name, signal in inputs.items()})
    return LIKE_A_SENSOR if trial.method == "coil" and not trial.least_change_rel else None


def odd_record(trial, gain):
    # Under a drive, the first record that counts is the one that checks the level.
    number = trial.pick(*range(trial.records)) + (1 if trial.method == "rotation" else 2)
    trial.chain("sensor").update(odd_record=number, odd_gain=gain)


def digitiser_clock(trial, size):
    clock = trial.truth["generator"][0] if trial.method == "rotation" else trial.truth["card"]
    clock["clock_error_rel"] = _signed(trial, size)


def _imported(trial, rate_factor, frequency_factor, path):
    """The run's waveforms, as if another system had recorded them."""
    entries, settings = [], dict(trial.settings)
    with labcal.open_run(path) as run:
        records = [r for r in run if r.kind in ("turns", "point", "drive") and not r.rejected]
        for number, record in enumerate(records):
            about, channels = record.about, record.channels
            np.savez(
                path.with_name(f"{number}.npz"), **{n: c.values() for n, c in channels.items()}
            )
            entries.append(
                {key: about[key] for key in ("direction", "series", "spot") if key in about}
                | {
                    "file": f"{number}.npz",
                    "frequency_hz": about["frequency_hz"] * frequency_factor,
                    "sample_rate_hz": record.rate_hz * rate_factor,
                    "channels": {name: name for name in channels},
                }
            )
            settings |= {key: value for key, value in about.items() if key.startswith("decoder_")}
    settings.pop("pickup_hz", None)
    facts = {k: v for k, v in trial.bench.items() if k in ("mains_hz", "latitude_deg", "height_m")}
    manifest = trial.recipe | {"settings": settings, "bench": facts, "record": entries}
    return import_run(trial.write("manifest.toml", manifest), path.with_name("imported.h5"))


def sample_rate_mistyped(trial, size):
    trial.afterwards = partial(_imported, trial, _factor(trial, size), 1)


def frequency_mistyped(trial, size):
    trial.afterwards = partial(_imported, trial, 1, _factor(trial, size))


def _state_gravity(trial, stated_m_s2):
    trial.settings["local_gravity_m_s2"] = stated_m_s2
    is_near = abs(stated_m_s2 - trial.room["gravity_m_s2"]) < GRAVITY_ANOMALY_M_S2
    return LIKE_AN_ANOMALY if is_near else None


def gravity_mistyped(trial, size):
    return _state_gravity(trial, trial.room["gravity_m_s2"] * _factor(trial, size))


def gravity_of_the_example(trial, size):
    return _state_gravity(trial, EXAMPLE_GRAVITY_M_S2)


def outside_the_limits(recorded, trial, size):
    """The size is in kelvins beyond the limits. The sensor keeps its temperature coefficient."""
    celsius = trial.room["temperature_c"] = 23 + _signed(trial, 3 + size)
    trial.settings.update(temperature_limits_c=[20, 26], longest_hold_s=60)
    if trial.method == "rotation":
        trial.truth["sensor"]["sensor"]["temperature_rel_per_k"] = trial.normal(1e-5)
    trial.recipe["certificate"]["sensor_temperature_c"] = celsius
    trial.bench.pop("climate", None)
    if recorded:
        trial.bench["climate"] = {"driver": "fluke-1620a", "address": "COM3", "serial": "SIM-DEWK"}
    else:
        trial.recipe["certificate"]["temperature_c"] = celsius


def coarse_display(trial, size):
    """The size is roughly its step over the speed."""
    step_rpm = 10.0 ** round(math.log10(size * 60 * trial.frequency_hz))
    trial.truth["disc"]["tachometer_digit_rpm"] = max(step_rpm, 1e-4)
    if step_rpm > 1 and 60 * trial.frequency_hz > 99_000:  # where `display` states 1 r/min
        return "a display of whole numbers may truly show a round one"
    return None


def mistyped_reading(trial, size):
    """The size is roughly the wrong digit's worth over the speed."""
    trial.truth["disc"].update(
        mistyped_reading=1 + trial.pick(*range(trial.records)),
        mistyped_digit=1 - round(math.log10(size)),
        mistyped_by=trial.pick(*range(1, 10)),
    )


def of_the_disc(key, trial, size):
    trial.truth["disc"][key] = size


def counter_clock(trial, size):
    trial.truth["counter"]["clock_error_rel"] = _signed(trial, size)
    return LIKE_SLIP


def wrong_marks(trial, size):
    trial.settings["marks_per_turn"] = 2


def _on_either_side():
    for side in ("sensor", "reference"):
        methods, choices = _with_a_sine(side)
        for shape, sizes in (("hard", (1e-3, 1)), ("soft", (0.01, 2)), ("one-sided", (1e-3, 1))):
            strike = partial(saturation, side, shape)
            yield Mishap(f"{side}-saturates-{shape}", methods, strike, sizes, choices)

        def near_the_mains(trial, size, choices=choices):
            return choices(trial, size) | _near_the_mains(trial, size)

        yield Mishap(f"{side}-mains", methods, partial(mains, side), (1e-5, 0.1), near_the_mains)
        yield Mishap(f"{side}-tone", methods, partial(tone, side), (1e-5, 0.1), choices)
        yield Mishap(f"{side}-gain", methods, partial(wrong_gain, side), (1e-4, 9), choices)


_ONE_RECORD = {"records": (1,), "series": (1,), "spots": (1,)}
_FAST = {"frequency_hz": (0.5, 0.8, 1, 1.25, 1.5)}
_IMPORTED = STATED_SET_UP | {"stage": ("laboratory",)}

MISHAPS = [
    *_on_either_side(),
    Mishap(
        "settling-after-switch-on",
        WAVEFORMS,
        partial(settling, "switch-on"),
        (1e-4, 0.5),
        _records_of_a_second,
    ),
    Mishap(
        "settling-after-level",
        DRIVEN,
        partial(settling, "level-change"),
        (1e-4, 0.5),
        _records_of_a_second,
    ),
    Mishap("wandering-offset", WAVEFORMS, wandering_offset, (1e-4, 0.1), _ONE_RECORD),
    Mishap("spikes", WAVEFORMS, spikes, (1e-3, 2)),
    Mishap(
        "ac-coupled",
        WAVEFORMS,
        already_done,
        (1e-3, 1),
        lambda trial, size: {"high_pass_rel": size, "set-up": ("stated", "measured")},
    ),
    Mishap("ac-coupled-guide-fitted", ("interferometry",), guide_fitted, (1e-3, 1), _for_the_guide),
    Mishap("crosstalk", DRIVEN, crosstalk, (1e-5, 0.1)),
    Mishap("unstated-delay", WAVEFORMS, unstated_delay, (1e-4, 0.5)),
    Mishap("mutual-inductance", ("coil",), mutual_inductance, (1e-4, 0.3)),
    Mishap("unbalance-with-position", ROTATION, partial(unbalance, "unbalance_deg"), (1e-3, 3)),
    Mishap(
        "unbalance-with-direction", ROTATION, partial(unbalance, "unbalance_odd_deg"), (1e-3, 3)
    ),
    Mishap("off-the-axis", ROTATION, off_the_axis, (1e-3, 3), _FAST),
    Mishap("event-active-low", ROTATION, event_active_low, (4, 180)),
    Mishap("event-slow-edges", ROTATION, slow_edges, (0.01, 10)),
    Mishap("event-half-a-turn-out", ROTATION, half_a_turn_out, forced=STATED_SET_UP),
    Mishap("pick-up-measured", ROTATION, partial(pickup, True), (1e-5, 0.03)),
    Mishap("pick-up-not-measured", ROTATION, partial(pickup, False), (1e-5, 0.03)),
    Mishap("stated-gain", SHAKERS, wrong_stated_gain, (1e-4, 9), {"conditioner": ("none",)}),
    Mishap("stated-unit", ("back-to-back", "coil"), wrong_unit, forced={"stage": ("laboratory",)}),
    Mishap("stated-passes", ("interferometry",), wrong_passes, forced=FRINGES),
    Mishap("reversed-leads", WAVEFORMS, reversed_leads),
    Mishap("inputs-exchanged", WAVEFORMS, inputs_exchanged),
    Mishap(
        "record-reversed",
        WAVEFORMS,
        lambda trial, size: odd_record(trial, -1),
        forced=SEVERAL_RECORDS,
    ),
    Mishap(
        "record-at-another-gain",
        WAVEFORMS,
        lambda trial, size: odd_record(trial, _factor(trial, size)),
        (1e-4, 9),
        SEVERAL_RECORDS,
    ),
    Mishap("digitiser-clock", WAVEFORMS, digitiser_clock, (1e-5, 0.05)),
    Mishap("import-sample-rate", WAVEFORMS, sample_rate_mistyped, (1e-5, 0.05), _IMPORTED),
    Mishap("import-frequency", WAVEFORMS, frequency_mistyped, (1e-5, 0.05), _IMPORTED),
    Mishap("gravity-mistyped", ROTATION, gravity_mistyped, (1e-5, 0.01)),
    Mishap("gravity-of-the-example", ROTATION, gravity_of_the_example),
    Mishap("climate-recorded", WAVEFORMS, partial(outside_the_limits, True), (0.3, 18)),
    Mishap("climate-stated", WAVEFORMS, partial(outside_the_limits, False), (0.3, 18)),
    Mishap(
        "wide-gap",
        ("back-to-back",),
        already_done,
        (1.5, 1000),
        lambda trial, size: {"gap": size, "reference": ("interpolated",)},
    ),
    Mishap("coarse-display", TACHOMETER, coarse_display, (1e-6, 0.03)),
    Mishap(
        "mistyped-reading",
        TACHOMETER,
        mistyped_reading,
        (4e-6, 3),
        {"operation": ("by hand",), "readings": (3, 5, 10, 10)},
    ),
    Mishap("unsteady-speed", TACHOMETER, partial(of_the_disc, "flutter_rel"), (1e-6, 0.01)),
    Mishap("drifting-speed", TACHOMETER, partial(of_the_disc, "drift_rel_per_s"), (1e-7, 1e-3)),
    Mishap("counter-clock", TACHOMETER, counter_clock, (1e-7, 1e-3)),
    Mishap("stated-marks", TACHOMETER, wrong_marks),
]


def mishap_of(method, number):
    """The kinds take turns, so that each has the same number of trials."""
    possible = [mishap for mishap in MISHAPS if method in mishap.methods]
    return possible[number % len(possible)]
