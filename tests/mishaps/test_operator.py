"""Slips of the operator, and the checks that every method shares."""

import json
import math
import tomllib

import pytest
from pytest import approx

import labcal
from support.closed_forms import rows
from support.lab import other_warnings, write_toml
from support.mishaps import (
    DECODER,
    TURNING,
    both_ways,
    codes,
    driven,
    errors,
    shaken,
    turned,
)  # fmt: skip


@pytest.fixture(params=["interferometry", "rotation"])
def sweep(request, imported):
    """From the sensor's gain at each frequency."""

    def run(gains, sensor=None, settings=None, **tables):
        if request.param == "rotation":
            records = [r for hz, gain in gains.items() for r in both_ways(hz, 1, gain=gain)]
            return imported("rotation", records, TURNING | (settings or {}), sensor, **tables)
        records = [shaken(hz, gain) for hz, gain in gains.items()]
        return imported("interferometry", records, DECODER | (settings or {}), sensor, **tables)

    return run


def all_codes(result):
    return [codes(point) for point in result["points"]]


@pytest.mark.parametrize(
    ("gain", "sensor", "expected"),
    [
        (0.12, {}, []),
        (0.2, {}, ["far-from-nominal"]),
        (0.1 / 9.81, {}, ["far-from-nominal"]),
        (0.11, {"nominal_tolerance_rel": 0.05}, ["far-from-nominal"]),
        (-0.1, {}, ["polarity"]),
        (-0.1, {"inverting": True}, []),
        (0.1, {"inverting": True}, ["polarity"]),
    ],
)
def test_gain_and_polarity(sweep, gain, sensor, expected):
    result = sweep({0.5: gain, 1: gain}, {"nominal_sensitivity": 0.1} | sensor)
    assert all_codes(result) == [expected] * 2


@pytest.mark.parametrize("declared", [{}, {"resonance_hz": 10}])
@pytest.mark.parametrize("frequencies", [(1, 2, 4), (8, 10, 12.5), (1, 4, 10, 40, 80, 160)])
@pytest.mark.parametrize("sign", [1, -1])
def test_geophone(imported, declared, frequencies, sign):
    """It leads by nearly half a turn below its resonance, and is far below its nominal value."""
    records = [
        shaken(f, sign * 28 * -f * f / (100 - f * f + 14j * f) / (2j * math.pi * f))
        for f in frequencies
    ]
    sensor = {"measures": "velocity", "nominal_sensitivity": 28} | declared
    result = imported("interferometry", records, DECODER, sensor)
    assert all_codes(result) == [["polarity"] if sign < 0 else []] * len(frequencies)


@pytest.mark.parametrize(
    ("gains", "flagged"),
    [
        ([1, 1, 2, 1, 1], [2]),
        ([1, 1, 1, 1, -1], [4]),
        ([1, 1, 1, 1.3, 1.3, 1.3], [0, 1, 2, 3, 4, 5]),
        ([1, 1.01, 1.04, 1.1, 1.3], []),
    ],
)
def test_jump_within_a_sweep(sweep, gains, flagged):
    result = sweep({round(0.2 * 1.25**n, 3): 0.1 * gain for n, gain in enumerate(gains)})
    assert [at for at, found in enumerate(all_codes(result)) if found == ["jump"]] == flagged


@pytest.mark.parametrize(("gain", "expected"), [(0.1005, []), (0.103, ["changed"])])
def test_last_calibration(sweep, tmp_path, gain, expected):
    (tmp_path / "last.json").write_text(json.dumps(sweep({0.5: 0.1, 1: 0.1})))
    result = sweep({0.5: gain, 0.8: gain}, settings={"last_calibration": "last.json"})
    assert all_codes(result) == [expected, []]
    (row,) = result["tables"]["Change since the last calibration"]
    assert row["change_rel"] == approx(gain / 0.1 - 1, abs=1e-6)
    (tmp_path / "last.json").unlink()  # the run stands alone
    assert [f.code for f in labcal.analyse(tmp_path / "run1.h5").points[0].findings] == expected


def test_last_calibration_on_the_bench(lab):
    lab = lab("tachometer").brief()
    lab.run("last.h5")
    lab.settings.update(last_calibration="last.h5", allowed_change_rel=0.001)
    lab.truth["disc"]["tachometer_error_rel"] = 0.002
    assert [flag.code for flag in lab.run("now.h5").points[0].findings] == ["changed"]
    lab.recipe["sensor"]["serial"] = "another"
    with pytest.raises(labcal.InputError, match="is of serial number 0004"):
        lab.run("other.h5")


@pytest.mark.parametrize("wrong", [-1, 2, 1.05])
@pytest.mark.parametrize(("count", "code"), [(3, "records-disagree"), (5, "outlier")])
@pytest.mark.parametrize("method", ["interferometry", "coil", "rotation"])
def test_one_record_of_several(imported, method, count, code, wrong):
    gains = [0.1 * wrong] + [0.1] * (count - 1)
    make, settings = (driven, {}) if method == "coil" else (shaken, DECODER)
    records = [make(5, gain, seed=seed) for seed, gain in enumerate(gains)]
    if method == "rotation":
        records = [turned(1, 1, gain, seed=seed) for seed, gain in enumerate(gains)]
        records, settings = [*records, turned(1, -1)], TURNING
    (point,) = imported(method, records, settings)["points"]
    assert codes(point) == [code]
    assert "record 1 " in point["flags"][0]
    assert errors(point, 0.1)[0] == approx(0, abs=1e-5)


@pytest.mark.parametrize("keys", [{}, {"series": 2}, {"spot": 2}])
def test_two_that_disagree(imported, keys):
    records = [shaken(5), shaken(5, -0.1, seed=1, **keys)]
    (point,) = imported("interferometry", records, DECODER)["points"]
    assert "records-disagree" in codes(point)


def restated(tmp_path, cli, rate_ratio=1.0, nominal_hz=None):
    """The last import again, with its sample rate or its nominal frequency typed otherwise."""
    manifest = tomllib.loads((tmp_path / "run0.toml").read_text())
    for entry in manifest["record"]:
        entry["sample_rate_hz"] *= rate_ratio
        entry["frequency_hz"] = nominal_hz or entry["frequency_hz"]
    path = write_toml(tmp_path / "again.toml", manifest)
    return cli("import", path, "--out", tmp_path / "again.h5", "--json").json["points"][0]


@pytest.mark.parametrize("ratio", [1.0004, 1.003, 50 / 51.2])
def test_mistyped_sample_rate(imported, tmp_path, cli, ratio):
    imported("interferometry", [shaken(20)], DECODER)
    point = restated(tmp_path, cli, ratio)
    assert point["frequency_hz"] == approx(20 * ratio)
    assert abs(errors(point, 0.1)[0]) < point["U_magnitude_rel"]
    assert ("frequency" in codes(point)) == (ratio < 1)


@pytest.mark.parametrize("exact_hz", [1000 / (2 * math.pi), 10**2.2])
def test_exact_frequency_under_its_usual_name(imported, tmp_path, cli, exact_hz):
    exact = imported("interferometry", [shaken(exact_hz)], DECODER)["points"][0]
    point = restated(tmp_path, cli, nominal_hz=160)
    assert (point["flags"], point["frequency_hz"]) == ([], approx(exact_hz))
    assert point["U_magnitude_rel"] == approx(exact["U_magnitude_rel"])


def test_tables_are_read_at_the_measured_frequency(imported, tmp_path, cli):
    row = {"quantity": "magnitude", "source": "own", "value": 0.01, "from_hz": 20.5}
    imported("interferometry", [shaken(20.8)], DECODER, budget=[row])
    assert rows(restated(tmp_path, cli, nominal_hz=20), "magnitude")["own"] == approx(0.01)


@pytest.mark.parametrize(("latitude_deg", "expected"), [(52.3, []), (48, ["gravity"])])
def test_gravity_against_the_position(imported, latitude_deg, expected):
    bench = {"latitude_deg": latitude_deg, "height_m": 80}
    assert all_codes(imported("rotation", both_ways(1), TURNING, bench=bench)) == [expected]
    bench["adopted"] = ["local_gravity_m_s2"]
    assert all_codes(imported("rotation", both_ways(1), TURNING, bench=bench)) == [[]]


@pytest.mark.parametrize(
    "stated", [{"temperature_c": 35}, {"humidity_percent": 90}, {"sensor_temperature_c": 5}]
)
def test_stated_conditions(sweep, stated):
    limits = {"temperature_limits_c": [20, 26], "humidity_limit_percent": 75}
    assert all_codes(sweep({1: 0.1}, settings=limits, certificate=stated)) == [["climate"]]
    unlimited = sweep({1: 0.1}, certificate=stated)
    assert all_codes(unlimited) == [[]]
    assert "not those of a laboratory" in other_warnings(unlimited)[0]


def typed(lab, texts):
    answers = iter(texts)
    lab = lab("tachometer").brief()
    lab.settings.update(readings_from="operator", readings=len(texts))
    return lab.run(operator=lambda _: next(answers), rehearse=True)


@pytest.mark.parametrize(
    ("texts", "digit_rpm"),
    [(["300"] * 5, 1), (["299.7"] * 5, 0.1), (["299.700", "299.800"] * 3, 0.1)],
)
def test_readings_coarser_than_the_stated_display(lab, texts, digit_rpm):
    result = typed(lab, texts)
    (row,) = (
        c for c in result.points[0].budget["magnitude"].components if c.source == "resolution"
    )
    assert row.u == approx(digit_rpm / math.sqrt(12) / 300, rel=0.002)
    assert "coarser last digit" in other_warnings(result)[0]


def test_mistyped_reading_is_set_aside(lab):
    (point,) = typed(lab, ["299.701", "299.699", "297.901", "299.700", "299.702"]).points
    assert [flag.code for flag in point.findings] == ["outlier"]
    assert point.magnitude == approx(299.7005, abs=0.002)


@pytest.mark.parametrize(("text", "expected"), [("299", []), ("300", ["resolution"])])
def test_zeros_may_hide_a_coarser_digit_still(lab, text, expected):
    assert [flag.code for flag in typed(lab, [text] * 5).points[0].findings] == expected


def test_lone_point_of_a_sparse_sweep(sweep):
    assert all_codes(sweep({0.02: 0.1, 0.2: 0.2, 1: 0.1})) == [[], ["jump"], []]


def test_small_step_is_warned_of(sweep):
    result = sweep({0.2: 0.1, 0.25: 0.1, 0.315: 0.1, 0.4: 0.103, 0.5: 0.103, 0.63: 0.103})
    assert all_codes(result) == [[]] * 6
    assert "jumps by a factor of 1.03" in other_warnings(result)[0]


def test_velocity_sensor_that_is_not_declared_as_one(imported):
    records = [shaken(hz, 30 / (2j * math.pi * hz)) for hz in (10, 20, 40)]
    result = imported("interferometry", records, DECODER, {"nominal_sensitivity": 30})
    assert all_codes(result) == [["far-from-nominal"]] * 3
