"""Exact exchanges, from the 1620's user's guide."""

import pytest

from labcal.errors import LinkError
from support.script import scripted


def test_connects_and_reads_the_long_form():
    driver, link = scripted("fluke-1620a", serial="A39001")
    reading = ("FETC? 1", "1,1,25.629,C,29.32,%,2003,9,16,11,2,38\r")
    with link.expect(("*IDN?", "HART,1620,A39001,1.00\r"), "FORM:TDST:STAT 1", reading, reading):
        driver.connect(link)
        driver.prepare()
        assert driver.read() == {"temperature_c": 25.629, "humidity_percent": 29.32}
    assert link.options == {"baud": 9600, "ends_commands": "\r", "ends_replies": "\r"}


def test_fahrenheit_is_converted():
    driver, link = scripted("fluke-1620a", channel=2)
    link.expect(("FETC? 2", "0,2,77.000,F,40.00,%,2003,9,16,11,2,38"))
    assert driver.read()["temperature_c"] == pytest.approx(25)


@pytest.mark.parametrize(
    "reply", ["25.576,29.30", "1,1,0.000,C,0.00,%,2003", "1,2,25,C,30,%,2003", "?"]
)
def test_anything_else_is_no_reading(reply):
    driver, link = scripted("fluke-1620a")
    link.expect(("FETC? 1", reply))
    with pytest.raises(LinkError, match="probe 1"):
        driver.read()
