"""What `check --connect` finds while nothing is driven, and what `run` then refuses too."""

import subprocess
import sys
from pathlib import Path

import pytest

import labcal
from labcal.plugin import replay
from labcal_drivers._acutrol_set_up import AxisSetUp, why_exchanged
from support.lab import write_toml

TABLE = "GPIB0::1::INSTR"


@pytest.fixture
def check(cli):
    return lambda lab, *more: cli("check", *lab.arguments()[:3], "--connect", *more)


def assert_nothing_driven(lab):
    assert not any(each.starts for each in lab.simulation.activity().values())


def test_axes_are_shown(lab, check):
    lab = lab()
    lab.truth["rate_table"]["tilt_travel_deg"] = 100
    outcome = check(lab)
    assert outcome.status == 0
    assert (
        "axis 1 (tilt): name 'Outer'; units 'deg,deg/s,deg/s2'; built for a rate of 1000, an "
        "acceleration of 2000, positions -100 to 100"
    ) in outcome.out
    assert "axis 2 (rotation): name 'Inner'" in outcome.out
    assert "controller's event" not in outcome.err


@pytest.mark.parametrize(
    ("truth", "told", "way_out"),
    [
        ({"tilt_axis": 2}, "look exchanged: axis 1 (tilt) is named 'Inner'", "axes_confirmed"),
        (
            {"tilt_axis": 2, "tells_set_up": False, "tilt_travel_deg": 95},
            "exchanged",
            "axes_confirmed",
        ),
        ({"units": "rad"}, "axis 2 (rotation) seems to count in rad", None),
        ({"units": "rad", "tells_set_up": False}, "count in radians", None),
    ],
)
def test_check_and_run_refuse_the_axes(lab, check, truth, told, way_out):
    lab = lab().short()
    lab.truth["rate_table"].update(truth)
    outcome = check(lab)
    assert (outcome.status, told in outcome.err) == (2, True)
    with pytest.raises(labcal.InputError) as refused:
        lab.run()
    assert told in str(refused.value)
    lab.assert_never_moved()
    if way_out:
        lab.bench["rate_table"][way_out] = True
        assert check(lab).status == 0


@pytest.mark.parametrize("truth", [{"tilt_axis": 2}, {"tilt_axis": 2, "tells_set_up": False}])
def test_axes_in_the_other_order_run_if_the_bench_file_says_so(lab, truth):
    lab = lab().short()
    lab.truth["rate_table"].update(truth)
    lab.bench["rate_table"].update(tilt_axis=2, rotation_axis=1)
    lab.assert_covered(lab.run())


def axis(name=None, rate=1000, ends=(-180, 180), units=None):
    return AxisSetUp("axis", name, units, [rate, 2000, 1e5, *ends])


@pytest.mark.parametrize(
    ("tilt", "rotation", "exchanged"),
    [
        (axis("Axis 1"), axis("Axis 2"), False),
        (axis("Axis 1", 1500), axis("Axis 2", 400), True),
        (axis("OUTER", 1500), axis("INNER", 400), False),
        (axis(rate=1500, ends=(-95, 95)), axis(rate=400, ends=(0, 0)), False),
        (axis("Tilt_rot,Rotary"), axis("Table,Rotary"), False),
        (axis("Table"), axis("Elevation"), True),
        (axis(ends=(0, 359.999)), axis(ends=(-5, 185)), True),
    ],
)
def test_what_looks_exchanged(tilt, rotation, exchanged):
    assert bool(why_exchanged(tilt, rotation)) == exchanged


@pytest.mark.parametrize(
    ("units", "other"),
    [("Degrees,Deg/Sec", None), ("1.0,0", None), ("deg,RPM", "RPM"), ("deg,deg/min", "deg/min")],
)
def test_what_is_not_degrees(units, other):
    assert axis("Rev A", units=units).other_unit() == other


def test_controllers_own_pulse(lab, check):
    lab = lab()
    lab.bench["rate_table"]["event_is_shaped"] = False
    lab.truth["rate_table"].update(event_pulse_s=500e-6, event_active_low=True)
    outcome = check(lab)
    assert "event 1: 1 a turn, at 37.2 degrees, 500 us long, active low" in outcome.out
    assert "shorter than two samples at 0.01 Hz to 1.5 Hz, and will be missed" in outcome.err
    lab.settings.update(frequencies_hz=[1.5], samples_per_turn=4000)
    assert "Set event_pulse_s = 0.0005" in check(lab).err
    lab.bench["rate_table"]["event_is_shaped"] = True
    assert "controller's event" not in check(lab).err


def test_all_problems_are_told_at_once(lab, check):
    lab = lab().short(tilt_deg=120, frequencies_hz=[2]).fault(TABLE, "overtravel", "*IDN?")
    lab.truth["rate_table"]["tilt_axis"] = 2
    lab.bench["rate_table"]["limits"]["acceleration_deg_s2"] = 5000
    lab.bench["sample_clock"]["channel"] = 2
    lab.bench["generator"]["serial"] = "OTHER"
    outcome = check(lab, "--json")
    problems = "\n".join(outcome.json["problems"])
    for told in (
        "720 deg/s is beyond the table",
        "not 120",
        "look exchanged",
        "axis 1 (tilt) is built for",
        "axis 2 (rotation) is built for",
        "interlock has tripped on axis 2",
        "no second output",
        "not 'OTHER'",
    ):
        assert told in problems
    assert (outcome.status, check(lab).status) == (2, 2)
    assert_nothing_driven(lab)
    with pytest.raises(labcal.InputError, match="is built for"):
        replay(outcome.json["exchange"], "rate_table")


def test_recipe_is_held_to_one_instrument_although_another_fails(lab, check):
    lab = lab().short()
    lab.truth["rate_table"]["tilt_travel_deg"] = 60
    lab.fault("GPIB0::22::INSTR", "dropped-link", "ID?")
    problems = "\n".join(check(lab, "--json").json["problems"])
    assert "digitiser.sensor" in problems and "tilt of -60 to 60 degrees, not 90" in problems


def test_faults_of_both_files_are_told(lab, check):
    lab = lab().short(turn=2)
    lab.bench["rate_table"]["tilt_axes"] = 1
    problems = check(lab).err
    assert (problems.count("turn: unknown key"), problems.count("tilt_axes: unknown")) == (1, 1)


@pytest.mark.parametrize("table", ["acutrol", "xps"])
def test_saved_exchange_with_a_set_up_replays(table):
    """These files are never made anew."""
    path = Path(__file__).parent / "exchanges" / f"{table}.json"
    assert table in replay(path, "rate_table").lower()


def test_one_axis_needs_its_fixed_tilt(lab, check):
    (lab := lab()).truth["rate_table"]["fixed_tilt_deg"] = 90
    assert "give fixed_tilt_deg" in check(lab).err


def test_xps_is_shown_and_never_homed(lab, check):
    outcome = check(lab := lab(bench="xps"))
    assert (outcome.status, "rotation stage Spin.Pos: units 'deg'" in outcome.out) == (0, True)
    assert all("Get(" in call for call in lab.device("rate_table").heard)
    assert replay(lab.folder / "bench-exchange-1.json", "rate_table").startswith("Newport XPS")

    table = lab.bench["rate_table"]
    del table["fixed_tilt_deg"], lab.truth["rate_table"]["fixed_tilt_deg"]
    table.update(home=False, rotation_positioner="Tilt.Pos", tilt_positioner="Spin.Pos")
    table["limits"]["rate_deg_s"] = 800
    problems = check(lab).err
    assert all(told in problems for told in ("not homed", "look exchanged", "built for 720"))
    table["tilt_positioner"], lab.truth["rate_table"]["units"] = "Other.Pos", "rad"
    problems = check(lab).err
    assert all(told in problems for told in ("one of: Spin.Pos, Tilt.Pos", "counts in 'rad'"))
    assert_nothing_driven(lab)


def test_missing_visa_library_is_told_once(lab, check):
    lab = lab().short()
    del lab.bench["simulation"], lab.bench["climate"]
    lab.bench["visa_library"] = f"{(lab.folder / 'absent').as_posix()}@ivi"
    (problem,) = check(lab, "--json").json["problems"]
    assert "visa_library: the VISA library" in problem and "cable" not in problem


@pytest.mark.parametrize(
    ("address", "hidden", "told"),
    [
        ("GPIB0::10::INSTR", "gpib_ctypes gpib", 'pip install ".[gpib]"'),
        ("USB0::0x0957::0x2807::1::INSTR", "usb", 'pip install ".[usb]"'),
        ("GPIB0::10::INSTR", "pyvisa_py", "pip install . "),
        ("GBIP0:10", "", "is no VISA address"),
    ],
)
def test_missing_package_is_named(tmp_path, address, hidden, told):
    """The packages are hidden, so no bus is opened on a PC that has one."""
    bench = {"name": "B", "generator": {"driver": "keysight-33500b", "address": address}}
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({hidden.split()}))\n"
        "from labcal.api import identify; print(identify(sys.argv[1])['generator'][1])"
    )
    command = [sys.executable, "-c", program, write_toml(tmp_path / "bench.toml", bench)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert told in said and "cable" not in said


@pytest.mark.parametrize("bench", ["bench", "xps"])
def test_fixed_tilt_on_a_table_that_can_tilt_is_refused(lab, check, bench):
    lab = lab(bench=bench).short()
    lab.bench["rate_table"]["fixed_tilt_deg"] = 90
    lab.truth["rate_table"].pop("fixed_tilt_deg", None)
    assert "the controller also has" in check(lab).err
    with pytest.raises(labcal.LabcalError, match="other_axes_unrelated"):
        lab.run()
    assert_nothing_driven(lab)
    lab.bench["rate_table"]["other_axes_unrelated"] = True
    assert check(lab).status == 0


def test_event_that_is_switched_off_is_pointed_out(lab, check):
    lab = lab()
    assert "switched off" not in "".join(check(lab)[1:])
    del lab.bench["rate_table"]["event_is_shaped"]
    assert "event 1 seems to be switched off" in "".join(check(lab)[1:])
