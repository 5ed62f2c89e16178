"""The units of imported channels, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

from support.closed_forms import import_records, phasor, record, rows, sensitivity, sine

HZ, STANDARD_GRAVITY, TRUE = 50, 9.80665, phasor(0.1, -12)
ACCELERATION = phasor(20, 25)
OUTPUT, OMEGA = TRUE * ACCELERATION, 2 * math.pi * HZ
RECORDER_ROW = "recorder's scale of the reference"


@pytest.fixture
def imported(cli, tmp_path):
    def run(channels, method="back-to-back", settings=None, **keys):
        records = [record(HZ, {"sensor": OUTPUT} | channels, **keys)]
        return import_records(cli, tmp_path / "run.h5", method, records, settings)

    return run


@pytest.mark.parametrize(
    ("unit", "size"), [("g", STANDARD_GRAVITY), ("m/s^2", 1), ("mg", STANDARD_GRAVITY / 1000)]
)
def test_reference_as_an_acceleration(imported, unit, size):
    result = imported({"reference": ACCELERATION / size}, units={"reference": unit}).json
    assert sensitivity(result["points"][0]) == approx(TRUE, rel=1e-6)
    assert any(f"recorded in {unit}," in remark for remark in result["remarks"])


def test_budget_has_the_recorders_scale(imported):
    stated = {"recorder_scale_u_rel": 0.003, "recorder_phase_u_deg": 0.2}
    outcome = imported({"reference": ACCELERATION}, settings=stated, units={"reference": "m/s^2"})
    (point,) = outcome.json["points"]
    assert rows(point, "magnitude")[RECORDER_ROW] == approx(0.003)
    assert rows(point, "phase")[RECORDER_ROW] == approx(0.2)


@pytest.mark.parametrize(
    ("role", "unit", "motion"),
    [
        ("velocity", "mm/s", 1e3 * ACCELERATION / (1j * OMEGA)),
        ("displacement", "um", -1e6 * ACCELERATION / OMEGA**2),
    ],
)
def test_vibrometer_in_a_unit_of_motion(imported, role, unit, motion):
    result = imported({role: motion}, "interferometry", units={role: unit}).json
    assert sensitivity(result["points"][0]) == approx(TRUE, rel=1e-6)
    assert any(f"recorded in {unit}," in remark for remark in result["remarks"])


def in_counts():
    counts = np.rint(sine(OUTPUT) / 1e-6).astype(np.int32)
    return {"sensor": counts, "reference": ACCELERATION}


def test_sensor_in_counts_gives_a_result_in_counts(imported):
    result = imported(in_counts(), units={"reference": "m/s^2"}).json
    assert sensitivity(result["points"][0]) == approx(TRUE / 1e-6, rel=1e-6)
    assert result["unit"] == "count/(m/s^2)"
    assert any("in counts" in warning for warning in result["warnings"])


def test_scale_turns_counts_into_volts(imported):
    result = imported(in_counts(), units={"reference": "m/s^2"}, scale={"sensor": 1e-6}).json
    assert sensitivity(result["points"][0]) == approx(TRUE, rel=1e-6)
    assert result["unit"] == "V/(m/s^2)"
    assert not any("in counts" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"units": {"sensor": "blips"}}, "not a known unit"),
        ({"units": {"reference": "mm/s"}}, "this role does not take that"),
        ({"units": {"drive": "V"}}, "units.drive"),
        ({"units": {"sensor": "mV"}, "scale": {"sensor": 2}}, "units.sensor"),
    ],
)
def test_unusable_unit_is_refused(imported, tmp_path, keys, cause):
    outcome = imported({"reference": ACCELERATION}, **keys)
    assert outcome.status == 2
    assert cause in outcome.out + outcome.err
    assert not list(tmp_path.glob("run.h5*"))
