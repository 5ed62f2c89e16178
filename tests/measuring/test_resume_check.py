"""Resuming proves that the bench is the same before it adds to a run."""

import math

import numpy as np
import pytest

import labcal
from labcal.measuring.agreement import changes
from labcal.measuring.starting import resume
from labcal.model.procedure import Procedure
from labcal_sequences.shaker.acquire import ShakerProcedure
from support.interrupting import keeping, stopped_after, texts
from support.lab import other_warnings

METHODS = ["rotation", "interferometry", "back-to-back", "coil", "tachometer"]


def change_sensor(lab, factor):
    if disc := lab.truth.get("disc"):
        disc["tachometer_error_rel"] = (1 + disc["tachometer_error_rel"]) * factor - 1
    else:
        (lab.truth.get("seismometer") or lab.truth["sensor"]["sensor"])["sensitivity"] *= factor
    lab.truth["seed"] += 1
    lab.files()


def checks(lab):
    with labcal.open_run(lab.out) as run:
        return run.checks


@pytest.mark.parametrize("method", METHODS)
def test_another_sensor_stops_the_run_until_the_first_is_back(lab, method):
    lab = stopped_after(lab(method).brief(), 2 if method == "coil" else 1)
    change_sensor(lab, 1.01)
    with pytest.raises(labcal.LabcalError, match=r"changed by \+(1|0\.9)[.\d]* %.*\n.*same sensor"):
        resume(lab.out)
    lab.assert_safe()
    refused = len(checks(lab))
    change_sensor(lab, 1 / 1.01)
    result = resume(lab.out)
    lab.assert_covered(result)
    assert [point.flags for point in result.points] == [[]]
    assert len(checks(lab)) == refused + 1
    with labcal.open_run(lab.out) as run:
        assert len({record.key for record in run}) == len(run)
        assert run.damaged() == []


def test_an_accepted_change_flags_every_point(lab, cli):
    lab = stopped_after(lab("back-to-back").shake({80: 20, 160: 20}), 1)
    change_sensor(lab, 1.028)
    points = cli("resume", lab.out, "--accept-change", "--json").json["points"]
    assert ["changed by +2.8" in str(point["flags"]) for point in points] == [True, True]


def test_exchanged_cables_are_found_by_the_check_record(lab):
    lab = stopped_after(lab("back-to-back").brief(), 1)
    lab.truth["card"]["inputs"] |= {"ai0": "reference", "ai1": "sensor"}
    lab.files()
    squared = 100 * ((0.013015 / 0.01012) ** 2 - 1)
    with pytest.raises(labcal.LabcalError, match=rf"changed by \+{squared:.0f}"):
        resume(lab.out)


def test_a_dead_sensor_is_a_change_and_costs_no_step(lab):
    lab = stopped_after(lab().short(), 3)
    change_sensor(lab, 1e-6)
    with pytest.raises(labcal.LabcalError, match="no longer valid"):
        resume(lab.out)
    with labcal.open_run(lab.out) as run:
        assert (len(run), run.complete) == (3, False)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (
            lambda b: b["digitiser"]["card"]["inputs"].update(sensor="ai1", reference="ai0"),
            "digitiser.card.inputs.sensor was 'ai0' and is now 'ai1'",
        ),
        (lambda b: b["shaker"].update(model="Another"), "the shaker was"),
        (lambda b: b["shaker"].update(amplifier="Gain 10"), "the power amplifier was"),
    ],
)
def test_other_wiring_or_apparatus_is_refused_before_anything_moves(lab, cli, edit, named):
    lab = stopped_after(lab("back-to-back").brief(), 1)
    edit(lab.bench)
    lab.files()
    outcome = cli("resume", lab.out)
    assert (outcome.status, named in outcome.err) == (2, True)
    assert not [m for m in lab.device("generator").heard if "OUTP" in m and m.endswith(" ON")]


def test_meters_that_only_their_addresses_tell_apart_may_not_change_places(lab):
    lab = stopped_after(lab().short(), 1)
    one, other = lab.bench["digitiser"]["sensor"], lab.bench["digitiser"]["rate_error"]
    one["address"], other["address"] = other["address"], one["address"]
    lab.files()
    with pytest.raises(labcal.InputError, match=r"which was the address of digitiser\.rate_error"):
        resume(lab.out)


def test_an_address_a_name_a_due_date_and_an_unused_input_may_change(lab):
    lab = stopped_after(lab("back-to-back").brief(), 1)
    lab.bench["generator"]["address"] = lab.truth["generator"][0]["address"] = "GPIB0::12::INSTR"
    lab.bench["generator"]["calibration_due"] = "2098-01-01"
    lab.bench["name"] = "Renamed"
    del lab.bench["digitiser"]["card"]["inputs"]["q"]
    lab.files()
    result = resume(lab.out)
    assert len(other_warnings(result)) == 1  # of the interruption
    lab.assert_within(result, 2e-3, 0.1)


@pytest.mark.parametrize(("turned_deg", "refused"), [(0, False), (1, True)])
def test_static_readings_are_checked_when_only_the_set_up_is_done(lab, turned_deg, refused):
    lab = lab().short(axis_step_deg=15, records=1)
    del lab.settings["axis_angle_deg"]
    stopped_after(lab, 1).truth["sensor"]["sensor"]["axis_angle_deg"] += turned_deg
    change_sensor(lab, 1)
    if refused:
        with pytest.raises(labcal.LabcalError, match=r"axis-angle.*phase of sensor changed"):
            resume(lab.out)
    else:
        lab.assert_covered(resume(lab.out))
    assert {record.kind for record in checks(lab)} == {"axis_angle"}


def test_nothing_is_checked_while_no_record_depends_on_the_sensor(lab):
    lab = stopped_after(lab("coil").brief(), 1)
    assert len(other_warnings(resume(lab.out))) == 1
    assert checks(lab) == []


BANDS = [{"to_hz": 20, "gain": 2}, {"from_hz": 21, "gain": 1}]


@pytest.mark.parametrize(
    ("settings", "done", "asked"),
    [
        ({"spots": 2}, 2, ["Aim the laser at spot 2"]),
        ({"series": 2}, 2, ["Take the sensor off"]),
        ({"series": 2}, 3, []),
        ({"conditioner": BANDS, "records": 2}, 3, ["Set the conditioner to gain 1"]),
        (
            {"conditioner": BANDS},
            1,
            ["Set the conditioner to gain 2", "Set the conditioner to gain 1"],
        ),
    ],
)
def test_the_check_asks_only_what_it_must(lab, settings, done, asked):
    lab, events = stopped_after(lab("interferometry").shake({16: 1, 25: 1}, **settings), done), []
    change_sensor(lab, 1)
    lab.assert_covered(resume(lab.out, **keeping(events)))
    prompts = texts(events, "prompt")
    assert [text[: len(start)] for text, start in zip(prompts, asked, strict=True)] == asked
    assert len(checks(lab)) == 1


def test_strong_rocking_at_the_next_spot_is_no_change(lab):
    lab, events = lab("interferometry").shake({16: 1}, spots=2), []
    lab.truth["shaker"]["rocking_rel"] = 0.005
    result = resume(stopped_after(lab, 1).out, **keeping(events))
    assert [text.split()[5] for text in texts(events, "prompt")] == ["2", "1", "2"]
    lab.assert_within(result, 1e-3, 0.1)


@pytest.fixture
def only_repeated_values(monkeypatch):
    """As a plug-in that knows nothing of the check."""
    for hook in ("check_values", "check_steps", "reproducibility"):
        monkeypatch.setattr(ShakerProcedure, hook, getattr(Procedure, hook))


@pytest.mark.usefixtures("only_repeated_values")
def test_repeated_values_are_enough_for_the_check(lab):
    lab = lab("back-to-back").shake({160: 20}, records=2)
    lab.truth["sensor"]["sensor"]["noise_v"] = 5e-3
    change_sensor(stopped_after(lab, 1), 1.05)
    with pytest.raises(labcal.LabcalError, match=r"changed by \+[45]"):
        resume(lab.out)
    change_sensor(lab, 1 / 1.05)
    assert resume(lab.out).complete


@pytest.mark.usefixtures("only_repeated_values")
def test_a_method_with_nothing_to_compare_says_so(lab, monkeypatch):
    monkeypatch.setattr(ShakerProcedure, "repeated_values", Procedure.repeated_values)
    result = resume(stopped_after(lab("back-to-back").brief(), 1).out)
    assert "would not have been noticed" in result.warnings[1]


def test_limits_follow_from_noise_drift_and_scatter():
    def side(*values):
        return [{"x": (value, 1e-4 + 2e-4j)} for value in values]

    magnitude, phase = changes(side(-1), side(-1.01 * np.exp(0.02j)), 3e-4 + 0j)
    assert (magnitude.size, phase.size) == pytest.approx((math.log(1.01), 0.02))
    assert magnitude.expected_limit == pytest.approx(math.hypot(9e-4, 5e-4 * math.sqrt(2)))
    assert (phase.expected_limit, phase.limit) == pytest.approx((1e-3 * math.sqrt(2), math.inf))
    # With one degree of freedom, Student's t is Cauchy's distribution.
    magnitude, _ = changes(side(1), side(1, math.exp(1e-3)), 0j)
    t = math.tan(math.pi * 0.4999)
    assert magnitude.limit == pytest.approx(t * 1e-3 / math.sqrt(2) * math.sqrt(1.5))


def test_a_loose_stud_is_found_at_the_highest_frequency(lab):
    lab = stopped_after(lab("back-to-back").shake({160: 20, 5000: 50, 10000: 50}), 2)
    sensor = lab.truth["sensor"]["sensor"]
    tight_hz, sensor["resonance_hz"] = sensor["resonance_hz"], 22_000
    lab.files()
    with pytest.raises(labcal.LabcalError, match=r"5000Hz.*changed by \+2\.[789]"):
        resume(lab.out)
    sensor["resonance_hz"] = tight_hz
    lab.files()
    lab.assert_covered(resume(lab.out))


def test_new_noise_does_not_excuse_a_step():
    before = [{"a": (1, 1e-5 + 1e-5j)}]
    after = [{"a": (value, 4e-3 + 4e-3j)} for value in (1.006, 1.014, 1.010)]
    magnitude, _ = changes(before, after, 4e-4 + 4e-4j)
    assert magnitude.size > magnitude.limit == pytest.approx(1.2e-3, rel=0.01)
    assert "400 times as high" in str(magnitude)
