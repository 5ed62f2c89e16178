"""A fault of each kind at each step ends in a right result or a safe stop."""

import errno
from collections import Counter
from itertools import pairwise

import pytest

import labcal
from labcal.store import layout
from labcal_simulators.instruments.faults import Faults
from support.lab import other_warnings

LINK = ["timeout", "late-reply", "dropped-link", "instrument-error"]
KINDS = {
    "rate_table": [*LINK, "interlock", "overtravel"],
    "sample_clock": [*LINK, "no-clock"],
    "generator": LINK,
    "digitiser.sensor": [*LINK, "short-read", "lost-trigger"],
    "digitiser.card": ["timeout", "instrument-error", "lost-trigger", "beam-dropout", "beam-lost"],
    "counter": [*LINK, "lost-trigger"],
    "tachometer": ["timeout", "dropped-link"],
    "climate": ["timeout", "dropped-link", "hot-room"],
}
FINAL = {"instrument-error", "interlock", "overtravel", "beam-lost", "beam-dropout"}
USED = {
    "rotation": ["rate_table", "sample_clock", "generator", "digitiser.sensor", "climate"],
    "interferometry": ["generator", "digitiser.card"],
    "back-to-back": ["generator", "digitiser.card"],
    "tachometer": ["generator", "counter", "tachometer"],
    "coil": ["generator", "digitiser.card"],
}


def tiny(make, method):
    lab = make(method).brief()
    lab.settings.update({"readings": 2} if method == "tachometer" else {"records": 1})
    lab.settings["temperature_limits_c"] = [20, 26]
    if method == "rotation":
        lab.settings.update(axis_step_deg=45, samples_per_turn=100, settling_s=1)
        for key in ("event_angle_deg", "axis_angle_deg", "meter_skew_s", "rate_error_v_per_deg_s"):
            del lab.settings[key]
        lab.truth["rate_table"].update(event_angle_deg=170, event_width_deg=90)
    return lab


def address_of(lab, key):
    role, _, name = key.partition(".")
    return (lab.bench[role][name] if name else lab.bench[role])["address"]


def messages_by_step(lab, key, monkeypatch):
    """How many messages the instrument has had as each step begins, and at the end."""
    seen, marks, strike = Counter(), {}, Faults.strike

    def counted(self, message):
        seen[id(self)] += 1
        return strike(self, message)

    def mark(event):
        if event["event"] == "step":  # of the eight skew steps, the first stands for all
            marks.setdefault(
                event["key"].split("/")[0] if "skew" in event["key"] else event["key"],
                seen[id(lab.device(key).faults)],
            )

    with monkeypatch.context() as patch:
        patch.setattr(Faults, "strike", counted)
        lab.run("sound.h5", on_event=mark)
    return [0, *marks.values(), seen[id(lab.device(key).faults)]]


@pytest.mark.parametrize(("method", "key"), [(m, key) for m, keys in USED.items() for key in keys])
def test_each_fault_at_each_step(lab, monkeypatch, method, key):
    monkeypatch.setattr("labcal.bench.link.TIMEOUT_S", 0.3)  # a serial line's is real time
    marks = messages_by_step(tiny(lab, method), key, monkeypatch)
    steps = [(start, end) for start, end in pairwise(marks) if end > start]
    assert steps
    for number, kind in enumerate(KINDS[key], 1):
        for start, end in steps:
            # Each kind strikes at another place within the step.
            after = start + (end - start) * number // (len(KINDS[key]) + 1)
            struck = tiny(lab, method)
            struck.fault(address_of(struck, key), kind, after=after)
            try:
                result = struck.run(f"{kind}-{after}.h5")
            except labcal.LabcalError as error:
                assert kind in FINAL, f"{kind} after {after}: {error}"
                assert "STILL BE RUNNING" not in str(error)
            else:
                # A hundred samples a turn, over two turns, time the event to 0.9 degrees.
                struck.assert_within(result, 2e-3, 0.92 if method == "rotation" else 0.1)
            assert struck.device(key).faults.struck
            struck.assert_safe()


def test_rejected_records_are_kept_with_the_reason(lab):
    lab = lab("interferometry").brief().fault("Dev1", "beam-dropout", "start", after=5)
    result = lab.run()
    with labcal.open_run(lab.out) as run:
        (rejected,) = [record for record in run if record.rejected]
        assert (len(run), "lost beam" in rejected.rejected, set(rejected.channels)) == (
            4,  # with the one with the drive off
            True,
            {"sensor", "i", "q"},
        )
    assert "was rejected: lost beam" in result.warnings[0]
    lab.assert_within(result, 1e-3, 0.05)


def test_repeats_are_bounded(lab):
    lab = lab().short(retries=2).fault("GPIB0::10::INSTR", "no-clock", "*TRG", after=1, times=99)
    with pytest.raises(labcal.LabcalError, match=r"failed 3 times: .* no trigger: 0 of 1001"):
        lab.run()
    lab.assert_safe()
    (point,) = labcal.analyse(lab.out).points
    assert "no trigger" in point.flags[-1]


def test_dead_sensor_stops_the_run_after_three_records(lab):
    lab = lab().short(records=10, retries=0)
    lab.truth["sensor"]["sensor"]["sensitivity"] = 0
    with pytest.raises(labcal.LabcalError, match="3 records are kept"):
        lab.run()
    lab.assert_safe()


@pytest.mark.parametrize("method", USED)
def test_full_disk_stops_safely(lab, monkeypatch, method):
    lab, write = lab(method).brief(), layout.write_record

    def fail_after_one(group, record):
        if record.key.endswith("/2"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(group, record)

    with monkeypatch.context() as patch:
        patch.setattr(layout, "write_record", fail_after_one)
        with pytest.raises(labcal.LabcalError, match="No space left"):
            lab.run()
    lab.assert_safe()
    lab.assert_covered(labcal.resume(lab.out))


def test_too_little_disk_is_refused_beforehand(lab, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1e8}))
    lab = lab()
    with pytest.raises(labcal.InputError, match="has 100 MB free"):
        lab.run()
    lab.assert_never_moved()


def test_holds_while_the_room_is_too_warm(lab):
    lab = (
        lab()
        .short(temperature_limits_c=[20, 26])
        .fault("COM3", "hot-room", "FETC", after=3, times=5)
    )
    result = lab.run()
    assert result.climate["temperature_c"][1] < 26
    with labcal.open_run(lab.out) as run:
        assert "waiting: the temperature of 35.0 °C" in run.log
    lab.truth["fault"][0]["times"], lab.settings["longest_hold_s"] = 999, 600
    with pytest.raises(labcal.LabcalError, match="still the temperature"):
        lab.run("longer.h5")
    lab.assert_safe()


def test_autocalibrates_a_warming_meter_and_notes_an_overdue_one(lab):
    lab = lab().short(frequencies_hz=[0.001])
    lab.truth["meter"][0]["warming_c_per_h"] = 1
    lab.bench["digitiser"]["event"]["calibration_due"] = "2020-01-31"
    result = lab.run(trace=True)
    assert [lab.device(f"digitiser.{name}").acals for name in ("sensor", "event")] == [2, 1]
    assert other_warnings(result) == [
        "digitiser.event (SIM-METER-2) was due for calibration on 2020-01-31."
    ]
    with labcal.open_run(lab.out) as run:
        assert "digitiser.sensor (GPIB0::22::INSTR): > ACAL DCV" in run.log
