"""Exact exchanges, from the ACUTROL3000's command language manual."""

import pytest

from labcal.errors import InstrumentError, LimitError
from support.script import CLEAR, scripted

ACCEPTED = ("*ESR?", "0\n")
HEALTHY = [(":Interlock? 1", "Closed"), (":Interlock? 2", "Closed"), ("*STB?", "0")]


def table(**entry):
    return scripted("acutrol3000", limits={"rate_deg_s": 600, "acceleration_deg_s2": 60}, **entry)


def test_connects_and_keeps_below_the_overspeed_trip():
    driver, link = table()
    with link.expect(
        CLEAR,
        ("*IDN?", "Acutronic,Acutrol3000,0,1.0\n"),
        ("*ESR?", "128"),
        (":Query:System?", "2,1,2"),
        (":Limit:Vtrip? R,2", "110"),
    ):
        driver.connect(link)
    with pytest.raises(LimitError, match="overspeed"):
        driver.turn(110)


def test_prepare_sets_limits_and_never_resets_an_interlock():
    driver, link = table()
    limits = [
        step
        for mode, axis, rate in [("P", 1, 30), ("P", 2, 30), ("R", 2, 600)]
        for step in [
            (f":Limit:Absolute? {axis}", "1000,8300,100000"),
            *[
                f":Limit:Rate {mode},{axis},{rate}",
                ACCEPTED,
                (f":Limit:Rate? {mode},{axis}", str(rate)),
            ],
            *[f":Limit:Acc {mode},{axis},60", ACCEPTED, (f":Limit:Acc? {mode},{axis}", "60.0")],
        ]
    ]
    servo_on = [
        s for n in (1, 2) for s in (f":Mode:Off {n}", ACCEPTED, f":Interlock:Close {n}", ACCEPTED)
    ]
    with link.expect(*limits, *HEALTHY, *servo_on):
        driver.prepare()
    link.expect(*limits, (":Interlock? 1", "Closed"), (":Interlock? 2", "Fault\n"))
    with pytest.raises(InstrumentError, match="interlock has tripped"):
        driver.prepare()


@pytest.mark.parametrize("mode", ["P", "Position"])
def test_demand_comes_before_mode(mode):
    driver, link = table()
    with link.expect(
        (":Read:Rate? 2", "0.000"),
        *HEALTHY,
        ":Demand:Rate 2,-3.600000",
        ACCEPTED,
        (":Demand:Rate? 2", "-3.6000"),
        (":Mode? 2", mode),
        ":Mode:Rate 2",
        ACCEPTED,
        (":Read:Rate? 2", "-2.1"),
        (":Read:Rate? 2", "-3.601"),
    ):
        driver.turn(-3.6)


@pytest.mark.parametrize(("to_360", "demand"), [(False, -90), (True, 270)])
def test_arrival_is_judged_from_feedback(to_360, demand):
    driver, link = table(angles_to_360=to_360)
    with link.expect(
        (":Mode? 2", "Position"),
        *HEALTHY,
        f":Demand:Position 2,{demand}.000000",
        ACCEPTED,
        (":Demand:Position? 2", str(demand)),
        (":Mode? 2", "Position"),
        *[(":Read:Position? 2", str(demand + miss)) for miss in (5, 0, -0.1, 0.001, 0.001)],
    ):
        assert driver.move_to(270) == pytest.approx(270.001)


def test_make_safe_waits_for_rest():
    driver, link = table()
    with link.expect(
        ":Mode:Off 2",
        ":Mode:Off 1",
        ":Demand:Rate 2,0",
        ACCEPTED,
        (":Read:Rate? 2", "120"),
        (":Read:Rate? 2", "0.001"),
        (":Read:Rate? 1", "0"),
    ):
        driver.make_safe()


def test_refused_command_and_tripped_status_byte_raise():
    driver, link = table()
    link.expect(
        (":Read:Rate? 2", "0"), *HEALTHY, ":Demand:Rate 2,10.000000", ("*ESR?", "16"), *HEALTHY
    )
    with pytest.raises(InstrumentError, match="refused"):
        driver.turn(10)
    link.expect(*HEALTHY[:2], ("*STB?", "65"))
    with pytest.raises(InstrumentError, match="interlock"):
        driver.confirm_turning(10)
