"""One source with its real driver and transport, on a simulator that the test can see into."""

from contextlib import ExitStack, closing

import pytest

from labcal.bench.clock import Clock
from labcal.bench.transports import AddressedPorts
from labcal.catalogue import plugins
from labcal_simulators.bench import SimulatedBench

_SOURCES = {
    "table": ("acutrol3000", None, "GPIB0::1::INSTR"),
    "xps": ("newport-xps", None, "socket://127.0.0.1:5001"),
    "prologix": ("keysight-33220a", "33220A", "PROLOGIX::COM5::11"),
    "usb": ("keysight-33500b", "33511B", "USB0::0x0957::0x2807::SIM::INSTR"),
    "gpib": ("keysight-33220a", "33220A", "GPIB0::11::INSTR"),
    "socket": ("keysight-33500b", "33511B", "TCPIP0::127.0.0.1::5025::SOCKET"),
    "serial": ("stanford-ds360", "DS360", "COM3"),
}


class Rig:
    def __init__(self, kind, stack, faults=(), **truth):
        self._name, model, self._address = _SOURCES[kind]
        self.is_table, self._stack, self.log = model is None, stack, []
        own = {"address": self._address} | truth
        if self.is_table:
            description = {"rate_table": own | ({"controller": "XPS"} if kind == "xps" else {})}
        else:
            description = {"generator": [own | {"model": model, "wired_to": "drive"}]}
        description["fault"] = [fault | {"address": self._address} for fault in faults]
        self.simulation = stack.enter_context(closing(SimulatedBench(description, "bench.toml")))
        self.device = self.simulation.devices[self._address.upper()]
        address = self.simulation.address(self._address)
        self.ports = AddressedPorts("source", address, "@py", self.log.append, False)

    def driver(self, limits=None, **entry):
        """A driver that knows nothing yet, as in a fresh process."""
        if self.is_table:
            entry["limits"] = {"rate_deg_s": 600, "acceleration_deg_s2": 60} | (limits or {})
        if self._name == "newport-xps":
            tilt = {} if "fixed_tilt_deg" in entry else {"tilt_positioner": "Tilt.Pos"}
            entry = {"rotation_positioner": "Spin.Pos"} | tilt | entry
        kind = plugins.driver(self._name)
        driver = kind("source", kind.entry_model(driver=self._name, address=self._address, **entry))
        driver.clock = Clock(self.simulation.time)
        return self._stack.enter_context(closing(driver))

    def prepared(self, **entry):
        driver = self.driver(**entry)
        driver.connect(self.ports)
        driver.prepare()
        return driver

    def start(self, driver):
        return driver.turn(180) if self.is_table else driver.start_sine(10, 1)

    def running(self, **entry):
        self.start(driver := self.prepared(**entry))
        return driver

    def activity(self):
        return self.simulation.activity()["rotation" if self.is_table else self._address]

    def assert_at_rest(self):
        self.simulation.time.skip(60)
        assert not any(each.active for each in self.simulation.activity().values())


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr("labcal.bench.link.TIMEOUT_S", 0.5)  # a socket's is real time
    monkeypatch.setattr("labcal.bench.link.Link.read.__defaults__", (1.0,))
    monkeypatch.setattr("labcal.bench.prologix._QUIET_S", 0.3)
    with ExitStack() as stack:
        yield lambda kind, *faults, **truth: Rig(kind, stack, faults, **truth)
