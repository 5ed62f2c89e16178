"""Uncertainty that survives from one result to the next, and from one level of scatter."""

import json
import math

import numpy as np
import pytest
from pytest import approx

import labcal
from support.closed_forms import record, rows
from support.mishaps import DECODER, assert_within_u, codes, driven, errors, shaken


def against(hz, reference):
    return record(hz, {"sensor": 0.1, "reference": reference})


def row(point, source, quantity="magnitude"):
    return next(c for c in point["budget"][quantity]["components"] if c["source"] == source)


@pytest.mark.parametrize("ending", [".h5", ".json", ".csv", ".xml"])
def test_degrees_of_freedom_travel(imported, tmp_path, ending):
    own = [shaken(160, gain, series=n) for n, gain in enumerate((0.1005, 0.1, 0.0995), 1)]
    (first,) = imported("interferometry", own, DECODER)["points"]
    path = tmp_path / f"run0{ending}"
    if ending != ".h5":
        labcal.report(tmp_path / "run0.h5", path)
        path.write_text(path.read_text("utf-8").replace("labcal_draft", "basic_other"), "utf-8")
    settings = {"reference_calibration": path.name}
    (second,) = imported("back-to-back", [against(160, 0.1)], settings)["points"]
    inherited = row(second, "reference calibration")
    assert inherited["dof"] == approx(first["budget"]["magnitude"]["dof"], rel=0.02)
    assert row(second, "reference calibration", "phase")["u"] == approx(
        first["budget"]["phase"]["u"], rel=0.1
    )
    assert second["U_magnitude_rel"] > 0.9 * first["U_magnitude_rel"]


def test_correlation_and_assumptions_travel(imported, tmp_path):
    gains = {80: (0.1002, 0.0998), 160: (0.0998, 0.1002)}
    own = [shaken(hz, g, series=n) for hz, each in gains.items() for n, g in enumerate(each, 1)]
    imported("interferometry", own, DECODER)
    settings = {"reference_calibration": "run0.h5"}
    second = imported("back-to-back", [against(hz, 0.1) for hz in gains], settings)
    assert "The laboratory's own budget for run0.h5" in second["unconfirmed"]

    def covariance(name):
        result = labcal.analyse(tmp_path / name)
        u = [point.budget["magnitude"].u for point in result.points]
        return result.correlation("magnitude")[0][1] * u[0] * u[1]

    common = sum(
        c["contribution"] ** 2
        for c in second["points"][0]["budget"]["magnitude"]["components"]
        if c["correlated"] and c["source"] != "reference calibration"
    )
    assert covariance("run1.h5") == approx(covariance("run0.h5") + common, rel=1e-6)


def test_series_that_agree_do_not_hide_their_records(imported):
    gains = (0.1003, 0.0997)
    records = [shaken(160, g, seed=n, series=s) for s in (1, 2) for n, g in enumerate(gains)]
    (point,) = imported("interferometry", records, DECODER)["points"]
    found = row(point, "repeatability")
    assert (found["u"], found["dof"]) == (approx(0.003 * math.sqrt(2) / 2, rel=1e-3), 2)


def test_coils_scatter_is_type_a(imported):
    (point,) = imported("coil", [driven(5, 0.806), driven(5, 0.794, seed=1)])["points"]
    found = row(point, "repeatability")
    assert (found["u"], found["dof"], found["type"]) == (approx(0.0075, rel=1e-3), 1, "A")
    assert point["k"] > 6


@pytest.mark.parametrize(
    ("example", "in_situ", "published_percent"),
    [(1, False, 0.6), (2, False, 1.34), (1, True, 1.26), (2, True, 3.76)],
)
def test_annex_b(imported, tmp_path, example, in_situ, published_percent):
    """The standard rounds u up to a hundredth of a percent before it doubles it."""
    (tmp_path / "c.csv").write_text(
        "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg,serial\n5,1,0,1,1,1\n"
    )
    settings = {"example": example} | ({"coefficient_from": "c.csv"} if in_situ else {})
    (point,) = imported("coil", [driven(5)], settings)["points"]
    u_percent = 100 * point["details"]["electrical"]["U_rel"] / 2
    assert 2 * math.ceil(100 * u_percent) / 100 == approx(published_percent)


@pytest.mark.parametrize(("gain", "expected"), [(0.75, []), (1.6, ["changed"])])
def test_in_situ_against_the_laboratory(imported, tmp_path, gain, expected):
    (tmp_path / "s.csv").write_text(
        "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg\n5,1,0,1,1\n"
    )
    first = imported("coil", [driven(5)], {"sensitivity_from": "s.csv"})
    (tmp_path / "c.json").write_text(json.dumps(first))
    (point,) = imported("coil", [driven(5, gain)], {"coefficient_from": "c.json"})["points"]
    assert codes(point) == expected


def resonant(hz, resonance_hz=35e3):
    return 0.01 / (1 - (hz / resonance_hz) ** 2 + 0.02j * hz / resonance_hz)


def coupled(hz):
    return 0.01j * hz / (0.5 + 1j * hz)


@pytest.fixture
def between(imported, tmp_path):
    def run(response, calibrated_hz, hz):
        lines = [
            f"{f},{abs(response(f))},{np.angle(response(f), deg=True)},0.2,0.2"
            for f in calibrated_hz
        ]
        title = "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg"
        (tmp_path / "t.csv").write_text("\n".join([title, *lines]))
        settings = {"reference_calibration": "t.csv"}
        return imported("back-to-back", [against(hz, response(hz))], settings)["points"][0]

    return run


@pytest.mark.parametrize(
    ("response", "calibrated_hz", "hz"),
    [
        (resonant, (10, 160, 1000, 10000), 1500),
        (resonant, (10, 160, 1000, 10000), 8000),
        (coupled, (2, 16, 160), 3),
        (coupled, (2, 16, 160), 10),
    ],
)
def test_wide_gap_follows_the_physics(between, response, calibrated_hz, hz):
    point = between(response, calibrated_hz, hz)
    assert errors(point, 0.1) == (approx(0, abs=1e-4), approx(0, abs=0.01))


@pytest.mark.parametrize("hz", [200, 2000, 4000])
def test_two_values_alone(between, hz):
    assert_within_u(between(resonant, (160, 5000), hz), 0.1)


@pytest.mark.parametrize(
    ("effects", "calibrated_hz", "hz"),
    [
        ((resonant,), (10, 160, 5000), 2000),
        ((resonant,), (10, 160, 4000), 40),
        ((coupled,), (2, 16, 160, 1000), 4),
        ((coupled, resonant), (2, 160, 8000), 5),
    ],
)
def test_effects_that_cancel_at_the_ends_of_a_gap(between, effects, calibrated_hz, hz):
    def ceramic(f):
        return 0.01 * (f / 160) ** -0.009 * math.prod(100 * effect(f) for effect in effects)

    assert_within_u(between(ceramic, calibrated_hz, hz), 0.1)


@pytest.mark.parametrize("in_situ", [False, True])
@pytest.mark.parametrize("slips", [{}, {2: 2}, {2: -1}, {2: 1.1}, {10: 10}])
def test_slip_in_a_stage_of_the_coil(imported, tmp_path, in_situ, slips):
    """Neither the geophone's curve nor the coil's is flat."""
    geophone = {f: 30 * -f * f / (1 - f * f + 1.4j * f) for f in (0.5, 1, 2, 5, 10)}
    lines = [f"{f},{abs(s)},{np.angle(s, deg=True)},0.5,0.3" for f, s in geophone.items()]
    title = "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg"
    (tmp_path / "s.csv").write_text("\n".join([title, *lines]))

    def stage(settings, gains):
        records = [driven(f, s * 0.01 / (1j * f) * gains.get(f, 1)) for f, s in geophone.items()]
        return imported("coil", records, settings, {"measures": "velocity"})["points"]

    points = stage({"sensitivity_from": "s.csv"}, {} if in_situ else slips)
    if in_situ:
        points = stage({"coefficient_from": "run0.h5"}, slips)
    assert [p["frequency_hz"] for p in points if codes(p)] == approx(list(slips))


@pytest.mark.parametrize(("gain", "expected"), [(1.1, ["jump"]), (0.9, ["jump"]), (1.02, [])])
def test_slip_at_the_top_of_a_sparse_sweep(imported, gain, expected):
    records = [shaken(10), shaken(160), shaken(2000, 0.1 * gain)]
    points = imported("interferometry", records, DECODER, {"resonance_hz": 30000})["points"]
    assert list(map(codes, points)) == [[], [], expected]


@pytest.mark.parametrize("slips", [{}, {10000: 10}, {10000: 0.5}, {10000: -1}, {2: 2}])
def test_slip_beside_a_corner_or_a_resonance(imported, slips):
    records = [
        shaken(hz, 1000 * coupled(hz) * resonant(hz, 30000) * slips.get(hz, 1))
        for hz in (2, 40, 160, 1000, 10000)
    ]
    points = imported("interferometry", records, DECODER, {"resonance_hz": 30000})["points"]
    assert [p["frequency_hz"] for p in points if codes(p)] == approx(list(slips))


def damped(hz):
    return 1 / (1 - (hz / 5000) ** 2 + 1.4j * hz / 5000)


@pytest.mark.parametrize(
    ("response", "slip", "expected"),
    [
        (damped, 2, ["jump"]),
        (damped, 0.5, ["jump"]),
        (lambda hz: damped(hz) / (1 + 1j * hz / 500), 1, []),
        (lambda hz: 1 / np.polyval([1, 2.613, 3.414, 2.613, 1], 400 / (1j * hz)), 1, []),
    ],
)
def test_top_of_a_sweep_whose_phase_turns(imported, response, slip, expected):
    """A damped sensor, the same behind a low-pass, and a fourth-order high-pass."""
    sweep = [400, 500, 630, 800, 1000, 1250, 1600, 2000]
    records = [shaken(hz, 0.1 * response(hz) * (slip if hz == 2000 else 1)) for hz in sweep]
    points = imported("interferometry", records, DECODER, {"resonance_hz": 5000})["points"]
    assert list(map(codes, points)) == [[]] * 7 + [expected]


def test_rise_with_the_square_of_frequency_is_no_jump(imported):
    records = [driven(hz, 0.1 / (1j * hz) * (1 + (hz / 35) ** 2)) for hz in (0.2, 1, 5, 20)]
    assert not any(map(codes, imported("coil", records)["points"]))


@pytest.mark.parametrize("per_cycle", [6.2, 6.5, 7])
def test_saturation_with_few_samples_a_cycle(imported, per_cycle):
    wave = np.cos(2 * np.pi * np.arange(650) / per_cycle + 1)
    channels = {"sensor": 2 * np.tanh(wave / 2), "drive": wave}
    (point,) = imported("coil", [record(5, channels, sample_rate_hz=5 * per_cycle)])["points"]
    assert codes(point) == ["saturation"]


def test_uncertainty_grows_with_the_gap(between):
    points = [between(lambda _: 0.01, (100 / n, 100 * n), 100) for n in (1.25, 4, 16)]
    narrow, wide, wider = (rows(p, "magnitude")["reference interpolation"] for p in points)
    assert narrow < 1e-12 < wide < wider


def test_gap_across_a_resonance_is_flagged(between):
    point = between(lambda hz: resonant(hz, 7000), (160, 1000, 4000, 10000), 5000)
    assert "interpolation" in codes(point)


SCATTERED = [shaken(160, 0.1004), shaken(160, 0.0996, seed=1)]


def test_earlier_series_keeps_the_scatter_of_its_records(imported):
    imported("interferometry", SCATTERED, DECODER)
    settings = DECODER | {"earlier_series": ["run0.h5"]}
    (point,) = imported("interferometry", [shaken(160), shaken(160, seed=1)], settings)["points"]
    found = row(point, "repeatability")
    assert (found["u"], found["dof"]) == (approx(0.002, rel=1e-3), approx(1, rel=0.01))


@pytest.mark.parametrize("ending", [".csv", ".xml"])
def test_degrees_of_freedom_travel_under_a_fixed_k(imported, tmp_path, ending):
    (first,) = imported("interferometry", SCATTERED, DECODER | {"coverage_factor": 2})["points"]
    labcal.report(tmp_path / "run0.h5", path := tmp_path / f"run0{ending}")
    path.write_text(path.read_text("utf-8").replace("labcal_draft", "basic_other"), "utf-8")
    second = imported("back-to-back", [against(160, 0.1)], {"reference_calibration": path.name})
    dof = row(second["points"][0], "reference calibration")["dof"]
    assert dof == approx(first["budget"]["magnitude"]["dof"], rel=0.1)
    assert any(path.name in text for text in second["unconfirmed"]) == (ending == ".csv")


@pytest.mark.parametrize(("stated", "counts"), [(1e-5, 0.004), (0.01, 0.01)])
def test_row_of_the_laboratory_hides_no_scatter(imported, stated, counts):
    own = {"quantity": "magnitude", "source": "repeatability", "value": stated}
    result = imported("interferometry", SCATTERED, DECODER, budget=[own])
    assert rows(result["points"][0], "magnitude")["repeatability"] == approx(counts, rel=1e-3)
    assert any("own value is larger" in text for text in result["warnings"]) == (stated < counts)
