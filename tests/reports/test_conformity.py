"""Decisions on sensitivities that are known exactly. U is about 0.2 % and 0.4 degrees."""

import pytest

import labcal
from labcal.model.conformity import decide as decide_points
from labcal.model.point import Point
from labcal.model.result import Result
from support.closed_forms import import_records, phasor, record

BUDGET = [
    {"quantity": "magnitude", "source": "own bench", "value": 0.001},
    {"quantity": "phase", "source": "own bench", "value": 0.2},
]


@pytest.fixture
def decide(cli, tmp_path):
    """Takes the magnitude and phase at each frequency, and returns the decisions."""

    def run(values, tolerance, rule="simple", against="nominal", **sensor):
        records = [
            record(hz, {"sensor": phasor(*value), "velocity": 1 / phasor(6.283185307 * hz, 90)})
            for hz, value in values.items()
        ]
        outcome = import_records(
            cli,
            tmp_path / "run.h5",
            "interferometry",
            records,
            {"decoder_u_rel": 0},
            {"nominal_sensitivity": 1} | sensor,
            budget=BUDGET,
            conformity={"rule": rule, "against": against, "tolerance": tolerance},
        )
        decisions = [point["conformity"] for point in outcome.json["points"]]
        assert outcome.status == 3 or "fail" not in decisions
        return decisions

    return run


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("simple", ["pass", "pass", "fail", "fail"]),
        ("guard-band", ["pass", "undecided", "undecided", "fail"]),
    ],
)
@pytest.mark.parametrize("quantity", ["magnitude", "phase"])
def test_limit_and_guard_band(decide, quantity, rule, expected, side):
    """The deviations are 0.75, 0.85, 1.15 and 1.25 times the limit, of which U is a fifth."""
    parts = dict(zip([10, 20, 30, 40], [0.75, 0.85, 1.15, 1.25], strict=True))
    values = {
        hz: (1 + 0.01 * side * part, 0) if quantity == "magnitude" else (1, 2 * side * part)
        for hz, part in parts.items()
    }
    assert decide(values, [{"magnitude_rel": 0.01, "phase_deg": 2}], rule) == expected


def test_phase_counts_from_its_nominal_value_across_the_wrap(decide):
    values = {10: (1, 178), 20: (1, -179.5), 30: (1, -178), 40: (1, 176)}
    tolerance = [{"phase_deg": 2, "nominal_phase_deg": 179}]
    assert decide(values, tolerance, inverting=True) == ["pass", "pass", "fail", "fail"]


def test_failure_outranks_an_undecided_quantity(decide):
    tolerance = [{"magnitude_rel": 0.01, "phase_deg": 2}]
    assert decide({10: (1.01, 5), 20: (1.01, 0)}, tolerance, "guard-band") == ["fail", "undecided"]


def test_flagged_point_is_undecided(decide):
    """Its polarity is reversed, and the sensor is not said to invert."""
    assert decide({10: (1, 180), 20: (1.1, 180)}, [{"magnitude_rel": 0.01}]) == ["undecided"] * 2


def test_where_bands_meet_both_hold(decide):
    tolerance = [
        {"to_hz": 10, "magnitude_rel": 0.01},
        {"from_hz": 10, "to_hz": 30, "magnitude_rel": 0.05},
        {"from_hz": 30, "to_hz": 35, "magnitude_rel": 0.01},
    ]
    values = dict.fromkeys([10, 20, 30, 40], (1.02, 0))
    assert decide(values, tolerance) == ["fail", "pass", "fail", None]


@pytest.mark.parametrize(
    ("sensor", "expected"),
    [({}, ["fail", "fail", "pass"]), ({"reference_hz": 20}, ["pass", "pass", "fail"])],
)
def test_deviation_from_the_stated_or_customary_reference_frequency(decide, sensor, expected):
    values = {20: (1.05, 0), 40: (1.055, 0), 160: (1.1, 0)}
    assert decide(values, [{"magnitude_rel": 0.01}], against="reference", **sensor) == expected


def decisions(result):
    return [point.conformity for point in result.points]


def test_rounding_turns_no_decision(imported, tmp_path):
    """Both magnitudes are stated as 0.980, and the limit lies between them."""
    rule = {"rule": "simple", "tolerance": [{"magnitude_rel": 0.02}]}
    rows = [BUDGET[0] | {"value": 0.01}]
    imported({80: (0.98003, 0), 160: (0.97997, 0)}, conformity=rule, budget=rows)
    stated = labcal.report(tmp_path / "run.h5", out := tmp_path / "c.json").result
    assert [point.magnitude for point in stated.points] == [0.98, 0.98]
    assert decisions(stated) == decisions(labcal.analyse(tmp_path / "run.h5")) == ["pass", "fail"]
    assert "before rounding" in out.read_text("utf-8")


def judged(point, **conformity):
    sensor = {"nominal_sensitivity": 1}
    result = Result(unit="V", points=[point], sensor=sensor, tolerances=conformity)
    decide_points(result)
    return point.conformity


@pytest.mark.parametrize(
    ("magnitude", "rule", "expected"),
    [(0.98, "simple", "pass"), (1.02, "simple", "pass"), (1.0200001, "simple", "fail")],
)
def test_a_value_at_the_limit_passes(magnitude, rule, expected):
    point = Point(frequency_hz=1, magnitude=magnitude)
    assert judged(point, rule=rule, tolerance=[{"magnitude_rel": 0.02}]) == expected


@pytest.mark.parametrize(("measured_hz", "expected"), [(100.5, "fail"), (104, "pass")])
def test_tolerance_is_read_at_the_measured_frequency_if_that_is_another(measured_hz, expected):
    point = Point(frequency_hz=measured_hz, nominal_frequency_hz=100, magnitude=1.03)
    bands = [{"to_hz": 100, "magnitude_rel": 0.01}, {"from_hz": 100, "magnitude_rel": 0.05}]
    assert judged(point, rule="simple", tolerance=bands) == expected


def test_capability_widens_the_guard_band_everywhere(imported, own_profile, cli, tmp_path):
    """With a limit of 1 % and a floor of 0.5 %, all from 0.5 % to 1.5 % is undecided."""
    profile, run = own_profile("[[capability]]\nU_magnitude_rel = 0.005\n"), tmp_path / "run.h5"
    rule = {"rule": "guard-band", "tolerance": [{"magnitude_rel": 0.01}]}
    values = {10: (1.004, 0), 20: (1.006, 0), 30: (1.014, 0)}
    expected = ["pass", "undecided", "undecided"]
    for outcome in (
        imported(values, conformity=rule, budget=BUDGET),
        cli("analyse", run, "--json"),
    ):
        assert [point["conformity"] for point in outcome.json["points"]] == expected
        assert outcome.status == 0
        assert any("best capability" in remark for remark in outcome.json["remarks"])
    assert decisions(labcal.report(run, tmp_path / "c.json").result) == expected
    assert decisions(next(labcal.analyse_all([run]))[1]) == expected
    assert cli("resume", run).status == 0
    elsewhere = profile.rename(tmp_path / "other.toml")
    assert decisions(labcal.analyse(run)) == ["pass", "pass", "fail"]
    assert cli("analyse", run, "--laboratory", elsewhere).status == 0
    own_profile("colour = 1")
    assert "colour" in labcal.analyse(run).warnings[-1]
