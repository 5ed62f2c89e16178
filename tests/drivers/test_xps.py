"""The XPS driver on its simulator: limits, stops, homing and its password."""

import json
from dataclasses import replace

import pytest

import labcal
from labcal.errors import InstrumentError, LimitError, LinkError, SettingError
from labcal.plugin import StoppedAtInstrumentError, replay
from support.served import wait_for

VARIABLE = "LABCAL_XPS_PASSWORD"
MOTIONS = [("turn", 540), ("move_to", -170), ("tilt_to", 90)]
COMMANDS = [*MOTIONS, ("turn", 0), ("confirm_turning", 180), ("confirm_not_stopped",), ("prepare",)]
STOPS = {
    "stop": lambda device: device.press_stop(),
    "emergency stop": lambda device: device.press_emergency_stop(),
    "kill": lambda device: device.execute("GroupKill(Spin)"),
    "slow stop": lambda device: device.execute("GroupSpinModeStop(Spin,5)"),
    "zero rate": lambda device: device.execute("GroupSpinParametersSet(Spin,0,60)"),
}


def starts(rig):
    return sum(each.starts for each in rig.simulation.activity().values())


def during_the_wait(rig, monkeypatch, action):
    """Does `action` once, when the driver waits and the table has been moving for a while."""
    time, done = rig.simulation.time, []

    def wait(seconds):
        time.skip(seconds)
        if not done and any(each.active for each in rig.simulation.activity().values()):
            done.append(time.now_s())
            action()

    monkeypatch.setattr(time, "wait", wait)
    return done


def stop_afresh(rig, **entry):
    driver = rig.driver(**entry)
    driver.connect_to_stop(rig.ports)
    driver.make_safe()
    assert not any(each.active for each in rig.simulation.activity().values())


@pytest.mark.parametrize("holds", [True, False])
def test_motions_keep_the_limits(rig, holds):
    rig = rig("xps", ramps_hold_socket=holds)
    driver = rig.prepared(limits={"rate_deg_s": 100, "acceleration_deg_s2": 20})
    table, now_s = rig.simulation.table, rig.simulation.time.now_s
    driver.tilt_to(45)
    for rate in (100, -3.6):
        driver.turn(rate)
        assert table.rotation.at(now_s())[1] == rate
    for angle in (350, 10, 10, -170):
        assert driver.move_to(angle) == pytest.approx(angle, abs=1e-5)
        assert table.rotation.at(now_s())[0] % 360 == pytest.approx(angle % 360, abs=1e-5)
    assert table.tilt.at(now_s())[0] == pytest.approx(45)
    for name, value in (("turn", 101), ("tilt_to", 91)):
        with pytest.raises(LimitError):
            getattr(driver, name)(value)
    assert [each[3:5] for each in rig.simulation.activity().values()] == [(30, 20), (100, 20)]


def test_only_the_identity_stands_before_the_stop_of_a_spin(rig):
    rig = rig("xps")
    rig.device.execute("GroupSpinParametersSet(Spin,90,5)")  # by another program
    rig.simulation.time.skip(200)
    rig.ports = replace(rig.ports, trace=True)
    stop_afresh(rig, limits={"rate_deg_s": 40, "acceleration_deg_s2": 10})
    sent = [line.partition("> ")[2] for line in rig.log if "> " in line]
    assert sent[:2] == ["FirmwareVersionGet(char *)", "GroupSpinModeStop(Spin,10)"]
    assert rig.activity().greatest_acceleration_deg_s2 == 10


@pytest.mark.parametrize("holds", [True, False])
@pytest.mark.parametrize("by", ["panel", "another driver"])
@pytest.mark.parametrize("motion", MOTIONS)
def test_stop_while_a_motion_holds_its_socket(rig, monkeypatch, motion, by, holds):
    rig = rig("xps", ramps_hold_socket=holds)
    driver = rig.prepared()
    stop = rig.device.press_stop if by == "panel" else lambda: stop_afresh(rig)
    stopped_s = during_the_wait(rig, monkeypatch, stop)
    with pytest.raises(StoppedAtInstrumentError, match=r"(rotation|tilt) stage"):
        getattr(driver, motion[0])(motion[1])
    assert rig.simulation.time.now_s() - stopped_s[0] < 3
    rig.assert_at_rest()
    assert starts(rig) == 1


@pytest.mark.parametrize("motion", MOTIONS)
def test_its_own_stop_cuts_a_motion_short_and_it_can_go_on(rig, monkeypatch, motion):
    rig = rig("xps")
    driver = rig.prepared()
    stopped_s = during_the_wait(rig, monkeypatch, driver.clock.control.stop)
    with pytest.raises(labcal.StoppedError):
        getattr(driver, motion[0])(motion[1])
    driver.clock.control.stopped = False
    driver.make_safe()
    assert rig.simulation.time.now_s() - stopped_s[0] < 3
    assert not any(each.active for each in rig.simulation.activity().values())
    getattr(driver, motion[0])(motion[1])


@pytest.mark.parametrize("stop", STOPS)
def test_stopped_table_refuses_every_command_while_it_brakes_and_afterwards(rig, stop):
    rig = rig("xps")
    driver = rig.running()
    STOPS[stop](rig.device)
    for wait_s in (0.1, 60):
        rig.simulation.time.skip(wait_s)
        for name, *arguments in COMMANDS:
            with pytest.raises(StoppedAtInstrumentError, match=r"rotation stage Spin\.Pos"):
                getattr(driver, name)(*arguments)
        driver.close()
        driver.connect(rig.ports)
    assert rig.activity()[:2] == (False, 1)


@pytest.mark.parametrize("call", ["GroupMotionDisable(Tilt)", "GroupMoveAbsolute(Tilt,80)"])
def test_change_to_a_stage_at_rest_is_seen(rig, call):
    rig = rig("xps")
    (driver := rig.prepared()).tilt_to(90)
    rig.device.execute(call)
    rig.simulation.time.skip(10)
    with pytest.raises(StoppedAtInstrumentError, match="tilt stage"):
        driver.turn(10)
    assert rig.activity().starts == 0


@pytest.mark.parametrize("fault", ["timeout", "late-reply", "dropped-link"])
@pytest.mark.parametrize(
    ("call", "motion"),
    [("GroupMoveRelative", ("move_to", 100)), ("ParametersSet(Spin,", ("turn", 90))],
)
def test_motion_command_is_never_resent(rig, monkeypatch, fault, call, motion):
    monkeypatch.setattr("labcal_drivers.newport_xps._MOST_UNANSWERED_LOOKS", 5)
    rig = rig("xps", {"kind": fault, "on": call, "times": 9})
    driver = rig.prepared()
    with pytest.raises(LinkError):
        getattr(driver, motion[0])(motion[1])
    assert len(rig.device.faults.struck) == 1
    driver.confirm_not_stopped()  # a lost command is not taken for someone's stop
    driver.make_safe()
    rig.assert_at_rest()


def test_lost_stop_and_lost_reply_are_got_past(rig):
    faults = {"kind": "timeout", "on": "SpinModeStop"}, {"kind": "late-reply", "on": "Firmware"}
    rig = rig("xps", *faults)
    rig.running().make_safe()
    assert (len(rig.device.faults.struck), rig.activity().active) == (2, False)


def test_stage_that_does_not_stop_is_named(rig, monkeypatch):
    rig = rig("xps", needs_login=True)
    monkeypatch.setenv(VARIABLE, "simulated")
    rig.running(user="Administrator")
    monkeypatch.delenv(VARIABLE)
    with pytest.raises(InstrumentError, match=f"Spin.Pos does not stop.*{VARIABLE}"):
        stop_afresh(rig, user="Administrator", limits={"acceleration_deg_s2": 1000})


def test_stop_is_tried_without_the_password(rig):
    rig = rig("xps")
    rig.running()
    stop_afresh(rig, user="Administrator")


def test_wrong_name_of_one_stage_does_not_keep_the_other_moving(rig):
    rig = rig("xps")
    rig.device.execute("PositionerSGammaParametersSet(Tilt.Pos,1,10,0.005,0.05)")
    rig.device.execute("GroupMoveAbsolute(Tilt,170)")
    with pytest.raises(InstrumentError, match="no such group"):
        stop_afresh(rig, rotation_positioner="Other.Pos")
    wait_for(lambda: any("Abort" in call for call in list(rig.device.heard)))
    rig.assert_at_rest()


def test_homing_is_asked_for_and_comes_with_the_first_motion(rig, monkeypatch):
    rig = rig("xps", homed=False)
    with pytest.raises(SettingError, match=r"source\.home: .*not homed"):
        rig.prepared()
    driver = rig.prepared(home=True)
    assert not any("Initialize" in call for call in rig.device.heard)
    during_the_wait(rig, monkeypatch, lambda: stop_afresh(rig))
    with pytest.raises(StoppedAtInstrumentError):
        driver.tilt_to(90)
    assert starts(rig) == 1
    assert rig.prepared(home=True).move_to(20) == pytest.approx(20)


def test_emergency_stop_is_never_reset(rig):
    rig = rig("xps")
    rig.device.press_emergency_stop()
    with pytest.raises(InstrumentError, match="emergency stop"):
        rig.prepared(home=True)
    assert {group.state for group in rig.device.groups.values()} == {2}


def test_run_that_was_stopped_at_the_controller_is_resumed(lab):
    lab = lab(bench="xps").short()
    lab.fault(lab.bench["rate_table"]["address"], "stop-pressed", "SpinCurrentGet", after=3)
    with pytest.raises(labcal.StoppedError, match="rotation stage"):
        lab.run()
    lab.assert_safe()
    del lab.truth["fault"]
    lab.files()
    lab.assert_covered(labcal.resume(lab.out))


@pytest.mark.parametrize("password", ["s3cret-word", "wrong-word"])
def test_password_is_stored_nowhere(lab, cli, monkeypatch, password):
    monkeypatch.setattr("labcal_simulators.instruments.xps.LOGIN", ["Anna", "s3cret-word"])
    monkeypatch.setenv(VARIABLE, password)
    lab = lab(bench="xps").short()
    lab.truth["rate_table"]["needs_login"], lab.bench["rate_table"]["user"] = True, "Anna"
    checked = cli("check", *lab.arguments()[:3], "--connect", "--json")
    run = cli("run", *lab.arguments(), "--trace")
    assert checked.status == run.status == (0 if password == "s3cret-word" else 2)
    stored = b"".join(path.read_bytes() for path in lab.folder.rglob("*") if path.is_file())
    assert b"Login(Anna,***)" in stored
    assert password not in stored.decode("latin-1") + json.dumps([checked, run])
    monkeypatch.delenv(VARIABLE)
    if run.status:
        assert VARIABLE in run.err
    else:
        assert "XPS" in replay(checked.json["exchange"], "rate_table")
        with labcal.open_run(lab.out) as saved:
            assert "Login(Anna,***)" in saved.log and password not in saved.log


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"password": "s3cret-word"}, VARIABLE),
        ({"address": "GPIB0::1::INSTR"}, "socket://HOST:5001"),
        ({"tilt_positioner": "Tilt.Pos"}, "or fixed_tilt_deg"),
        ({"rotation_positioner": "Spin)"}, "Group1.Pos"),
    ],
)
def test_faulty_entry(lab, cli, change, told):
    (lab := lab(bench="xps")).bench["rate_table"].update(change)
    outcome = cli("check", *lab.arguments()[:3])
    assert (outcome.status, told in outcome.err, "s3cret" in outcome.err) == (2, True, False)
