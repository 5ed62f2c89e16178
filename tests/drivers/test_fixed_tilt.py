import pytest

from labcal import InstrumentError


@pytest.mark.parametrize("kind", ["table", "xps"])
def test_table_is_not_safe_while_an_axis_moves_that_its_file_does_not_name(rig, kind, monkeypatch):
    rig = rig(kind)
    other = rig.prepared(limits={"positioning_rate_deg_s": 0.1})
    monkeypatch.setattr(other.clock, "sleep", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):  # its program dies while the axis tilts
        other.tilt_to(90)
    rig.simulation.time.skip(5)
    assert rig.simulation.activity()["tilt"].active

    driver = rig.driver(fixed_tilt_deg=90)
    driver.connect_to_stop(rig.ports)
    with pytest.raises(InstrumentError, match="still moves"):
        driver.make_safe()
    other.clock = driver.clock
    other.make_safe()
    driver.make_safe()
