"""c = S / Sv and Sv2 = S2 / c with their budgets, against closed forms."""

import cmath
import math

import pytest
from pytest import approx

from support.closed_forms import import_records, phasor, record, rows, sensitivity

HZ, ELECTRICAL, PER_VELOCITY = 2, phasor(0.6, -35), phasor(270, 40)
# The same sensor's output for each kind of motion: v = j omega x, and a = j omega v.
J_OMEGA = 2j * math.pi * HZ
PER_MOTION = {
    "displacement": (PER_VELOCITY * J_OMEGA, "V/m"),
    "velocity": (PER_VELOCITY, "V/(m/s)"),
    "acceleration": (PER_VELOCITY / J_OMEGA, "V/(m/s^2)"),
}


def stage(cli, out, electrical, measures="velocity", **settings):
    records = [record(HZ, {"sensor": 3 * electrical, "drive": 3})]
    outcome = import_records(cli, out, "coil", records, settings, {"measures": measures})
    (point,) = outcome.json["points"]
    return point


def laboratory(cli, folder, stated="velocity", measures="velocity"):
    value, unit = PER_MOTION[stated]
    (folder / "sensitivity.csv").write_text(
        "frequency_hz,magnitude,phase_deg,U_magnitude_rel,U_phase_deg,unit\n"
        f"{HZ},{abs(value)},{math.degrees(cmath.phase(value))},0.01,0.8,{unit}\n"
    )
    out = folder / "laboratory.h5"
    return stage(cli, out, ELECTRICAL, measures, sensitivity_from="sensitivity.csv")


@pytest.mark.parametrize("stated", PER_MOTION)
@pytest.mark.parametrize("measures", PER_MOTION)
def test_sensitivity_stated_for_another_kind_of_motion(cli, tmp_path, stated, measures):
    point = laboratory(cli, tmp_path, stated, measures)
    assert sensitivity(point) == approx(ELECTRICAL / PER_MOTION[measures][0], rel=1e-8)


def assert_budget(point, half_widths, basis, u_rel, u_deg):
    """The half-widths are those of the manual's table, and act on the phase as radians."""
    magnitude = {source: width / math.sqrt(3) for source, width in half_widths.items()}
    phase = {source: math.degrees(u) for source, u in magnitude.items()}
    assert rows(point, "magnitude") == approx(magnitude | {basis: u_rel})
    assert rows(point, "phase") == approx(phase | {basis: u_deg})


def test_budgets_of_both_stages_and_the_change_between_them(cli, tmp_path):
    first = laboratory(cli, tmp_path)
    common = {"coil drive voltage": 0.002, "output voltage": 0.002, "ambient vibration": 0.003}
    widths = common | {"residual effects": 0.003}
    assert_budget(first, widths, "sensitivity", 0.005, 0.4)

    ageing = phasor(0.98, 1.5)
    second = stage(cli, tmp_path / "site.h5", ELECTRICAL * ageing, coefficient_from="laboratory.h5")
    assert sensitivity(second) == approx(PER_VELOCITY * ageing, rel=1e-8)
    u_first = math.hypot(*widths.values()) / math.sqrt(3)
    assert_budget(
        second,
        common | {"residual effects": 0.01, "stability of the coefficient": 0.02},
        "coil coefficient",
        math.hypot(u_first, 0.005),
        math.hypot(math.degrees(u_first), 0.4),
    )
    u_change = math.hypot(u_first, math.hypot(*common.values(), 0.01) / math.sqrt(3))
    expected = {
        "change_rel": -0.02,
        "U_change_rel": 2 * u_change,
        "phase_change_deg": 1.5,
        "U_phase_change_deg": 2 * math.degrees(u_change),
    }
    assert {key: second["details"]["change"][key] for key in expected} == approx(expected)
