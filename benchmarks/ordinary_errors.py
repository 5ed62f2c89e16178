"""Each method's trial when nothing is wrong.

Each budget row's error is drawn from the distribution that labcal states for it by default, and is
put into the simulator through its mechanism. The true values are closed forms.
"""

import cmath
import copy
import math

THIRD_OCTAVES_HZ = [
    float(f"{step}e{decade}")
    for decade in range(-2, 5)
    for step in (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)
]
REFERENCE_HZ = [10, 20, 40, 80, 160, 315, 630, 1250, 2500, 4000, 5000, 6300, 8000, 10000]
SPEEDS_RPM = [10, 30, 50, 100, 300, 500, 1000, 3000, 5000, 10_000, 30_000, 50_000, 99_999]
SAMPLES_PER_TURN, TURNS = 250, 2
FRINGE_M = 316.4e-9
ALLOWED_CHANGE_REL = 0.01

# Half-widths for the voltages and the residual effects, by the standard's example and the stage.
COIL_ROWS = {
    (1, "laboratory"): (0.002, 0.003),
    (1, "in situ"): (0.002, 0.01),
    (2, "laboratory"): (0.004, 0.008),
    (2, "in situ"): (0.004, 0.02),
}
COIL_STABILITY_REL = {1: 0.02, 2: 0.04}


def _frequency(trial, lowest_hz, highest_hz, among=THIRD_OCTAVES_HZ):
    options = [hz for hz in among if lowest_hz <= hz <= highest_hz]
    hz = trial.frequency_hz = trial.pick(*trial.forced.get("frequency_hz", options))
    decade = 10 ** math.floor(math.log10(min(hz, 0.99 * highest_hz)) + 1e-9)
    trial.variants["frequency"] = f"from {decade:g} Hz"
    trial.settings["frequencies_hz"] = [hz]
    return hz


def _repeats(trial, key, counts, most, target_rel):
    count = trial.choose(key, *counts, "to a target")
    if count == "to a target":
        count, trial.settings["type_a_target_rel"] = most, target_rel
    trial.records = trial.settings[key] = count


def _room(trial):
    """Returns how far its temperature is from the 23 °C at which the true values hold."""
    trial.bench["mains_hz"] = trial.pick(*trial.forced.get("mains_hz", (50, 60)))
    trial.room["mains_hz"] = trial.bench["mains_hz"] + trial.normal(0.02)
    excess_k = trial.pick(-1, 1) * (1.5 + trial.within(0.5))
    trial.room["temperature_c"] = 23 + excess_k
    return excess_k


def _remove(trial, *instruments):
    for name in instruments:
        trial.bench.pop(name, None)


def _last_calibration(trial, unit, u_rel, u_deg, usual_expanded_rel):
    """In half of the trials. The sensor has changed a little since."""
    if trial.choose("last calibration", "none", "given") == "none":
        return
    factor = cmath.exp(trial.error(u_rel, u_deg) + trial.error(5e-4, 0.01))
    rows = [(hz, trial.true(hz) * factor, u_rel, u_deg) for hz in trial.settings["frequencies_hz"]]
    trial.settings["last_calibration"] = trial.write_table("last.csv", unit, rows)
    trial.least_change_rel = ALLOWED_CHANGE_REL + math.hypot(2 * u_rel, usual_expanded_rel)


def _coupling(own, hz):
    return 1j * hz / (own.get("high_pass_hz", 0) + 1j * hz)


def _response(own, hz):
    e = hz / own["resonance_hz"]
    return own["sensitivity"] / (1 - e**2 + 2j * own["damping_ratio"] * e) * _coupling(own, hz)


def _couple(trial, own):
    if corner_rel := trial.forced.get("high_pass_rel"):
        own["high_pass_hz"] = corner_rel * trial.frequency_hz


def _accelerometer(trial, nominal, level_m_s2, samples, scatter_rel, charge_gain=1):
    """`scatter_rel` is what the noise does to one record, at a loudness of one."""
    own, hz = trial.truth["sensor"]["sensor"], trial.frequency_hz
    own["sensitivity"] = nominal * charge_gain * (1 + trial.within(0.05))
    own["resonance_hz"] *= 1 + trial.within(0.05)
    _couple(trial, own)
    trial.true = lambda hz: _response(own, hz) / charge_gain
    trial.recipe["sensor"]["nominal_sensitivity"] = nominal
    trial.nominal_ratio = abs(trial.true(hz)) / nominal
    volts = trial.amplitudes_v["sensor"] = abs(_response(own, hz)) * level_m_s2
    scatter_rel *= trial.loudness
    noise_rel = min(scatter_rel * math.sqrt(samples / 2), 0.03)
    own["noise_v"] = volts * noise_rel * (0.3 if trial.drifting else 1)
    own["drift_v"] = volts * 7 * scatter_rel * math.sqrt(min(hz, 20)) * trial.drifting
    own["gain_wander_rel"] = 25e-6 * trial.drifting
    own["hum_v"] = 1e-4 * volts
    return own


def _site(trial):
    """Somewhere on Earth, with an anomaly of gravity. Returns the true gravity."""
    latitude_deg, height_m = trial.within(65), trial.log_uniform(5, 2000)
    trial.bench.update(latitude_deg=latitude_deg, height_m=height_m)
    sine, double = (math.sin(math.radians(n * latitude_deg)) for n in (1, 2))
    normal = 9.780327 * (1 + 0.0053024 * sine**2 - 5.8e-6 * double**2) - 3.086e-6 * height_m
    trial.room["gravity_m_s2"] = normal + trial.normal(3e-4)
    return trial.room["gravity_m_s2"]


def rotation(trial):
    settings, truth, normal = trial.settings, trial.truth, trial.normal
    hz = _frequency(trial, 0.01, 1.5, [*THIRD_OCTAVES_HZ, 1.5])
    _room(trial)
    _repeats(trial, "records", (1, 1, 2, 2, 3), 4, 1e-4)
    settings.update(turns=TURNS, samples_per_turn=SAMPLES_PER_TURN)
    trial.record_s, trial.wait_s = TURNS / hz, 15
    gravity = _site(trial)
    settings["local_gravity_m_s2"] = gravity + normal(1.5e-5)
    if trial.choose("tilt", "90°", "90°", "90°", "30° to 90°") != "90°":
        settings["tilt_deg"] = 60 + trial.within(30)
    if trial.choose("set-up", *["stated"] * 11, "measured") == "stated":
        settings.update(event_angle_deg=37.2, axis_angle_deg=0.4, meter_skew_s=45e-6)
        _remove(trial, "generator")
    else:
        settings.update(axis_step_deg=30, pickup_hz=[hz])
    _remove(trial, "climate")
    pickup_v = complex(normal(40e-6), normal(40e-6))
    truth["meter"][0]["gain_error_rel"] = normal(50e-6)
    truth["rate_table"].update(
        tilt_error_deg=normal(0.1),
        levelling_error_deg=normal(0.05),
        event_angle_deg=37.2 + normal(0.01),
        clock_error_rel=normal(1e-6),
        pickup_v=abs(pickup_v),
        pickup_angle_deg=math.degrees(cmath.phase(pickup_v)),
        unbalance_deg=normal(0.002),
        unbalance_odd_deg=normal(0.002),
        unbalance_angle_deg=trial.within(180),
    )
    level = gravity * math.sin(math.radians(settings["tilt_deg"]))
    _accelerometer(trial, 0.0818, level, TURNS * SAMPLES_PER_TURN, 8e-5).update(
        axis_angle_deg=0.4 + normal(0.03),
        misalignment_deg=normal(0.25),
        direction_gain_rel=normal(40e-6),
        direction_phase_deg=normal(0.005),
        softening=0.5 + trial.within(0.5),
        radial_offset_m=trial.within(0.035),
        tangential_offset_m=trial.within(0.035),
    )
    _last_calibration(trial, "V/(m/s^2)", 5e-4, 0.1, 0.003)
    trial.simulated_rows = {
        "magnitude": {"voltage", "table tilt", "local gravity", "mounting misalignment"},
        "phase": {"sensitive-axis angle", "levelling", "event angle", "meter skew"},
    }
    for rows in trial.simulated_rows.values():
        rows.add("resonance shift")


def _shaker(trial, level_m_s2, target_rel):
    """The programme, and a drive that starts near its level, which saves time."""
    settings, own, hz = trial.settings, trial.truth["shaker"], trial.frequency_hz
    for key in ("linearity_hz", "linearity_m_s2", "spots"):
        settings.pop(key, None)
    _repeats(trial, "records", (1, 2, 3), 5, target_rel)
    settings["series"] = trial.choose("series", 1, 1, 1, 1, 1, 1, 2, 3)
    settings.update(acceleration_m_s2=level_m_s2, cycles=4, record_s=trial.record_s)
    trial.record_s = max(trial.record_s, 4 / hz)
    trial.wait_s = settings.get("settling_s", 3) + max(1.25 / hz, 0.2)
    e, armature = hz / own.get("suspension_hz", 0.5), hz / own.get("armature_hz", 900)
    per_gain = e**2 / abs(1 - e**2 + 2j * own.get("damping_ratio", 0.9) * e) / (1 - armature**2)
    own["gain_m_s2_per_v"] = level_m_s2 / per_gain  # so that it takes about 1 V
    trial.bench["shaker"]["start_v"] = 0.95
    trial.truth["card"].update(
        gain_error_rel={"ai0": trial.normal(2e-4)}, skew_s={"ai0": trial.normal(20e-9)}
    )


def _influences(trial, transverse, temperature_u_rel, cable):
    """The rows that all shaker methods have. Each pair is a fraction and an angle in degrees."""
    own, shaker = trial.truth["sensor"]["sensor"], trial.truth["shaker"]
    omega = 2 * math.pi * trial.frequency_hz
    own["temperature_rel_per_k"] = trial.normal(temperature_u_rel) / _room(trial)
    filtering = trial.error(5e-5, 0.003)
    trial.chain("sensor").update(gain=1 + filtering.real, delay_s=-filtering.imag / omega)
    own["transverse_rel"] = 0.02
    across = trial.error(*transverse) / own["transverse_rel"]
    shaker.update(
        cross_motion_rel=abs(across), cross_motion_phase_deg=math.degrees(cmath.phase(across))
    )
    # A ninth of the row's variance is the mounting's. Where series show it, it may be more.
    remounting = cable[0] / 3 * (3 * trial.loudness if trial.settings["series"] > 1 else 1)
    shaker.update(remounting_rel=remounting, first_mounting_rel=trial.normal(remounting))
    pull = trial.error(cable[0] * math.sqrt(8 / 9), cable[1])
    own.update(cable_stiffness_per_s2=-pull.real * omega**2, cable_damping_per_s=-pull.imag * omega)
    rows = {"voltage measurement", "filtering", "transverse and rocking motion", "temperature"}
    rows |= {"cable and mounting", "channel delay", "conditioner gain"}
    trial.simulated_rows = {"magnitude": rows, "phase": rows}
    return rows


def _optical_level(trial, reference):
    """Returns the acceleration, and the samples in a cycle."""
    hz, omega = trial.frequency_hz, 2 * math.pi * trial.frequency_hz
    if reference in ("velocity", "displacement"):
        most = min(25, 0.4 * omega, 0.15 * omega**2)
        return trial.log_uniform(most / 30, most), max(100, 500 / hz)
    # Fringes are counted over short strokes only, since a long one takes millions of samples.
    per_fringe = 2 * math.pi * (8 if reference == "carrier" else 3.3)
    most = min(40_000 / max(4, trial.record_s * hz) / per_fringe, 25 / omega**2 / FRINGE_M)
    fringes = trial.log_uniform(3, most)
    if reference == "carrier":
        carrier_hz = round(max(2 * omega * fringes + 6 * hz, 30 * hz, 150))
        trial.settings["carrier_hz"] = trial.truth["shaker"]["optics"]["carrier_hz"] = carrier_hz
    return fringes * FRINGE_M * omega**2, max(100, 500 / hz, per_fringe * fringes)


def _rocking(trial):
    trial.settings["spots"] = trial.choose("spots", 1, 1, 1, 2)
    angle_deg = trial.within(60)
    lever = math.cos(math.radians(angle_deg))
    rocking = trial.error(2e-4, 0.01) / lever
    trial.truth["shaker"].update(
        rocking_rel=abs(rocking),
        rocking_phase_deg=math.degrees(cmath.phase(rocking)),
        rocking_angle_deg=angle_deg,
        spot_error_rel=trial.normal(0.2 * lever) * (trial.settings["spots"] > 1),
    )


def interferometry(trial):
    settings, truth, normal = trial.settings, trial.truth, trial.normal
    shaker, hz = truth["shaker"], _frequency(trial, 0.1, 40)
    kinds = "quadrature", "quadrature", "carrier", "velocity", "displacement"
    reference = settings["reference"] = trial.choose("reference", *kinds)
    trial.record_s = trial.forced.get("record_s", 0.25)
    level, per_cycle = _optical_level(trial, reference)
    _shaker(trial, level, 3e-4)
    if reference in ("velocity", "displacement"):
        settings["reference_range_v"], trial.reference = 10, reference
        truth["vibrometer"].update(gain_error_rel=normal(1e-3), delay_error_s=normal(0.2e-6))
        peak = level / (2 * math.pi * hz) ** (1 if reference == "velocity" else 2)
        scales = (1e-3, 5e-3, 0.05) if reference == "velocity" else (2e-6, 1e-4, 5e-3, 0.02)
        trial.amplitudes_v[reference] = next(peak / s for s in scales if peak / s <= 8)
    else:
        _remove(trial, "vibrometer")
    # A sensor that suits the level.
    nominal = float(f"{trial.log_uniform(0.05, 0.25) / level:.3g}")
    own = _accelerometer(trial, nominal, level, per_cycle * hz * trial.record_s, 3e-4)
    rows = _influences(trial, (1e-4, 0.005), 1e-4, (1.5e-4, 0.005))
    rows |= {"relative motion", "wavelength and air index", "quadrature errors", "frequency"}
    rows |= {"guide curvature", "decoder calibration"}
    _rocking(trial)
    if trial.choose("conditioner", "none", "none", "none", "gain and filter") != "none":
        band = {"gain": 2, "gain_u_rel": 1e-4, "low_pass_hz": 10 * hz, "corner_u_rel": 0.005}
        settings["conditioner"] = [band]
        shaker.update(conditioner_error_rel=normal(1e-4), conditioner_corner_error_rel=normal(5e-3))
        trial.amplitudes_v["sensor"] *= 2
        own["noise_v"] *= 2
    shaker["guide_radius_m"] = 1 / (1 / settings["guide_radius_m"] + normal(1e-5))
    truth["card"]["clock_error_rel"] = normal(2e-5)
    truth["generator"][0]["clock_error_rel"] = normal(2e-5)
    trial.room["pressure_pa"] = settings["air_pressure_pa"] + normal(1500)
    moved = trial.error(1e-4, 0.005)
    shaker["optics"].update(
        wavelength_vacuum_m=settings["wavelength_vacuum_m"] * (1 + normal(2e-6)),
        offsets_v=[normal(0.05), normal(0.05)],
        gain_ratio=1 + normal(0.05),
        skew_rad=normal(0.05),
        periodic_error_rad=normal(1e-3),
        motion_rel=[moved.real, moved.imag],
    )
    _last_calibration(trial, "V/(m/s^2)", 1e-3, 0.1, 0.003)


def back_to_back(trial):
    sensors, calibrated_hz = trial.truth["sensor"], REFERENCE_HZ
    if trial.choose("reference", "calibrated there", "interpolated") == "interpolated":
        between = sorted({*THIRD_OCTAVES_HZ, 4500, 7100, 9000} - set(REFERENCE_HZ))
        hz = _frequency(trial, 10, 10_000, between)
    else:
        hz = _frequency(trial, 10, 10_000, REFERENCE_HZ)
    if gap := trial.forced.get("gap"):  # the ratio of the frequencies on each side
        inner = [f for f in REFERENCE_HZ[1:-1] if abs(math.log(f / hz)) > math.log(gap) / 2]
        calibrated_hz = [REFERENCE_HZ[0], *inner, REFERENCE_HZ[-1]]
    omega = 2 * math.pi * hz
    level = trial.log_uniform(2, min(50, 0.004 * omega**2))
    trial.record_s = trial.forced.get("record_s", min(0.25, 100 / hz))
    _shaker(trial, level, 1e-3)
    _remove(trial, "climate")
    trial.settings.update(range_v=2, reference_range_v=2)
    own, reference = sensors["sensor"], sensors["reference"]
    gain = own["charge_gain_v_per_c"] = 1e10 * (1 + trial.normal(5e-4))
    _accelerometer(trial, 1e-12, level, 100 * hz * trial.record_s, 1e-3, gain)
    rows = _influences(trial, (5e-4, 0.02), 3e-4, (3e-4, 0.01))
    rows |= {"reference calibration", "reference interpolation", "reference drift"}
    rows |= {"relative motion and mass loading"}
    moved = trial.error(3e-4, 0.02)
    own["relative_motion_rel"] = [moved.real, moved.imag]

    # The reference's certificate is wrong by the same part of its uncertainty throughout.
    reference["resonance_hz"] *= 1 + trial.within(0.2)
    in_magnitude, in_phase, table = trial.normal(1), trial.normal(1), []
    for f in calibrated_hz:
        u_rel, u_deg = (1e-3, 0.1) if f <= 5000 else (2e-3, 0.25)
        factor = cmath.rect(1 + in_magnitude * u_rel, math.radians(in_phase * u_deg))
        table.append((f, _response(reference, f) * factor, u_rel, u_deg))
    trial.write_table("reference.csv", "V/(m/s^2)", table)
    del trial.settings["reference_serial"]
    drift = trial.error(5e-4, 0.01)
    reference.update(ageing_rel_per_year=drift.real, years=1, delay_s=-drift.imag / omega)
    trial.reference = "reference"
    trial.amplitudes_v["reference"] = abs(_response(reference, hz)) * level
    _last_calibration(trial, "C/(m/s^2)", 2e-3, 0.25, 0.006)


def _coil_stage(trial, example, stage, excess_k):
    """The residual effects are the room's on the coil's force, and the amplifier's delay."""
    voltage, residual = COIL_ROWS[example, stage]
    omega, within = 2 * math.pi * trial.frequency_hz, trial.within
    trial.room["temperature_c"] = 23 + excess_k
    trial.recipe["certificate"]["sensor_temperature_c"] = 23 + excess_k
    trial.truth["seismometer"]["coil_temperature_rel_per_k"] = within(residual) / excess_k
    trial.chain("sensor")["delay_s"] = within(residual) / omega
    trial.truth["card"].update(
        gain_error_rel={name: within(voltage) for name in ("ai0", "ai1")},
        skew_s={name: within(voltage) / omega for name in ("ai0", "ai1")},
    )


def coil(trial):
    settings, own, hz = trial.settings, trial.truth["seismometer"], _frequency(trial, 0.1, 100)
    stage = trial.choose("stage", "laboratory", "laboratory", "in situ")
    example = settings["example"] = trial.choose("example", 1, 2)
    _repeats(trial, "records", (1, 2, 3), 5, 2e-3)
    own["sensitivity"] *= 1 + trial.within(0.05)
    own["coil_m_s2_per_a"] *= 1 + trial.within(0.05)
    _couple(trial, own)

    def sensitivity(hz):
        flat = own["sensitivity"] * (1 + own["ageing_rel_per_year"] * own["years"])
        return flat * -(hz**2) / (1 - hz**2 + 2j * own["damping_ratio"] * hz) * _coupling(own, hz)

    def coefficient(hz):
        s = 2j * math.pi * hz
        return own["coil_m_s2_per_a"] / (own["coil_ohm"] + s * own["coil_h"]) / s

    electrical = abs(sensitivity(hz) * coefficient(hz))
    output_v = trial.log_uniform(0.03, min(1, 5 * electrical))
    trial.amplitudes_v = {"sensor": output_v, "drive": output_v / electrical}
    trial.reference, trial.record_s, trial.wait_s = "drive", max(4 / hz, 1), 2 + max(4 / hz, 1)
    settings.update(output_v=output_v, start_v=0.95 * output_v / electrical, cycles=4, record_s=1)
    own["ground_m_s"] = 1e-6 * trial.loudness * trial.drifting  # up to what the standard allows
    own["noise_v"] = min(3e-4, 1e-5 * abs(sensitivity(hz))) * trial.loudness
    own["noise_v"] *= 0.1 if trial.drifting else 1
    u_rel, u_deg = 0.005 * example, 0.5 * example
    stated = sensitivity(hz) * cmath.exp(trial.error(u_rel, u_deg))
    trial.write_table("sensitivity.csv", "V/(m/s)", [(hz, stated, u_rel, u_deg)])
    _coil_stage(trial, example, "laboratory", _room(trial))
    _remove(trial, "climate")
    rows = {"coil drive voltage", "output voltage", "ambient vibration", "residual effects"}
    rows |= {"sensitivity", "coil coefficient"}
    # Nothing is known that turns the coefficient's phase as it ages.
    trial.simulated_rows = {"magnitude": rows | {"stability of the coefficient"}, "phase": rows}
    if stage == "laboratory":
        trial.true = coefficient
        _last_calibration(trial, "(m/s)/V", u_rel, u_deg, 0.014 * example)
        return
    trial.earlier_stage = copy.deepcopy((trial.recipe, trial.bench))
    trial.earlier_stage[0]["settings"].pop("type_a_target_rel", None)
    trial.earlier_stage[0]["settings"]["records"] = trial.pick(1, 2)
    del settings["sensitivity_from"]
    settings["coefficient_from"] = "earlier.h5"
    trial.truth["seed"] += 1_000_000
    own.update(years=5, ageing_rel_per_year=trial.within(0.001))
    own["coil_ageing_rel_per_year"] = trial.within(COIL_STABILITY_REL[example]) / own["years"]
    _coil_stage(trial, example, stage, trial.pick(-1, 1) * (6 + trial.within(3)))
    trial.true = sensitivity
    trial.recipe["sensor"]["nominal_sensitivity"] = 276
    # The laboratory stage tells what the sensitivity was.
    trial.least_change_rel = ALLOWED_CHANGE_REL + 0.035 * example


def tachometer(trial):
    settings, disc = trial.settings, trial.truth["disc"]
    rpm = trial.pick(*SPEEDS_RPM)
    trial.frequency_hz, settings["speeds_rpm"] = rpm / 60, [rpm]
    trial.variants["speed"] = f"from {10 ** math.floor(math.log10(rpm))} r/min"
    settings["display"][-1]["below_rpm"] = 100_000
    settings["display"].append({"below_rpm": 1_000_000, "digit_rpm": 1})
    _repeats(trial, "readings", (2, 3, 10, 10), 15, 2e-6)
    if trial.choose("operation", "by hand", "automatic") == "by hand":
        settings.update(speed_from="hand", readings_from="operator")
        _remove(trial, "generator", "motor", "tachometer")
    _room(trial)
    trial.truth["counter"].update(clock_error_rel=trial.normal(1e-6), jitter_s=0.2e-6)
    # From the middle of the counter's gate to the tachometer's reading.
    apart_s = (1 + 2 * 60 / rpm) / 2
    disc.update(
        tachometer_error_rel=trial.within(0.002),
        tachometer_noise_rel=6e-6 * trial.loudness,
        wander_rel=6e-6 * trial.loudness * trial.drifting,
        drift_rel_per_s=trial.normal(1e-6) / apart_s,
    )
    trial.true = lambda hz: rpm * (1 + disc["tachometer_error_rel"])
    rows = {"resolution", "reference accuracy", "reference resolution", "generator stability"}
    trial.simulated_rows = {"magnitude": rows}


METHODS = {
    each.__name__.replace("_", "-"): each
    for each in (rotation, interferometry, back_to_back, coil, tachometer)
}
