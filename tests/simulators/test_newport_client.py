"""Newport's own client library judges the simulated XPS's wire format."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from newportxps.XPS_C8_drivers import XPS

from labcal_simulators.bench import SimulatedBench
from support.served import wait_for

ADDRESS = "socket://127.0.0.1:5001"


@pytest.fixture
def bench():
    table = {"controller": "XPS", "address": ADDRESS, "homed": False, "needs_login": True}
    with closing(SimulatedBench({"rate_table": table, "speed": 200}, "bench.toml")) as simulation:
        xps, port = XPS(), int(simulation.address(ADDRESS).rpartition(":")[2])
        sockets = [xps.TCP_ConnectToServer("127.0.0.1", port, 5) for _ in range(2)]
        yield simulation, xps, *sockets
        for each in sockets:
            xps.TCP_CloseSocket(each)


def test_from_power_on_to_a_spin(bench):
    simulation, xps, one, _ = bench
    assert "XPS" in xps.FirmwareVersionGet(one)[1]
    assert xps.errorcodes["-22"] == "Not allowed action"
    assert xps.GroupInitialize(one, "Spin")[0] == -107
    assert xps.Login(one, "Administrator", "other")[0] == -106
    assert xps.Login(one, "Administrator", "simulated") == (0, "")
    assert xps.GroupMoveAbsolute(one, "Spin", [10])[0] == -22
    for step, state in ((xps.GroupKill, 7), (xps.GroupInitialize, 42), (xps.GroupHomeSearch, 11)):
        assert step(one, "Spin")[0] == 0
        assert xps.GroupStatusGet(one, "Spin") == [0, state]
    assert xps.GroupStatusStringGet(one, 11) == (0, "Ready state from homing")
    assert xps.PositionerMaximumVelocityAndAccelerationGet(one, "Spin.Pos") == [0, 720, 1000]
    assert xps.PositionerSGammaParametersSet(one, "Spin.Pos", 721, 50, 0.005, 0.05)[0] == -17
    assert xps.PositionerSGammaParametersSet(one, "Spin.Pos", 30, 50, 0.005, 0.05)[0] == 0
    assert xps.GroupMoveAbsolute(one, "Spin", [200.5])[0] == 0
    assert xps.GroupMoveRelative(one, "Spin", [200])[0] == 0
    assert xps.GroupPositionCurrentGet(one, "Spin", 1) == [0, pytest.approx(40.5)]
    assert xps.GroupPositionCurrentGet(one, "Spin", 2)[0] == -9
    assert xps.GroupSpinParametersSet(one, "Tilt", 90, 50)[0] == -8
    assert xps.GroupSpinParametersSet(one, "Spin", -90, 50)[0] == 0
    assert xps.GroupSpinCurrentGet(one, "Spin") == [0, -90, 50]
    assert xps.GroupMoveAbort(one, "Spin")[0] == -22
    assert xps.GroupSpinModeStop(one, "Spin", 50)[0] == 0
    assert xps.GroupVelocityCurrentGet(one, "Spin", 1) == [0, 0]
    activity = simulation.activity()["rotation"]
    assert (activity.active, activity.starts, *activity[3:5]) == (False, 4, 90, 50)


def test_move_holds_its_socket_until_a_second_one_aborts_it(bench):
    _, xps, one, other = bench
    for each in (one, other):
        xps.Login(each, "Administrator", "simulated")
    xps.GroupInitialize(one, "Tilt")
    xps.GroupHomeSearch(one, "Tilt")
    xps.PositionerSGammaParametersSet(one, "Tilt.Pos", 0.001, 50, 0.005, 0.05)
    with ThreadPoolExecutor() as pool:
        move = pool.submit(xps.GroupMoveAbsolute, one, "Tilt", [90])
        wait_for(lambda: xps.GroupStatusGet(other, "Tilt") == [0, 44])
        assert not move.done()
        assert xps.GroupMoveAbort(other, "Tilt")[0] == 0
        assert move.result()[0] == -27
    assert xps.GroupStatusGet(one, "Tilt") == [0, 10]
