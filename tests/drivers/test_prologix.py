"""Real drivers through a simulated Prologix adapter, and that adapter's own strictness."""

import socket
from contextlib import closing

import numpy as np
import pytest

from labcal.bench.link import Link
from labcal.bench.roles import Sampling
from labcal.bench.transports import AddressedPorts
from labcal.errors import InputError, LinkTimeoutError, TransientError
from labcal_simulators.bench import SimulatedBench
from labcal_simulators.instruments.meter import Meter
from support.connected import connected

METER, CLOCK = "PROLOGIX::COM5::22", "PROLOGIX::COM5::10"
SAMPLING = ("digitiser.sensor", "sample_clock")
AWKWARD = np.random.default_rng(1).choice(list(b"\r\n\x1b+"), 4 * 3000).astype("u1").view(">i4")


@pytest.fixture(autouse=True)
def _short_time_outs(monkeypatch):
    monkeypatch.setattr("labcal.bench.link.TIMEOUT_S", 0.2)
    monkeypatch.setattr("labcal.bench.prologix._QUIET_S", 0.3)


@pytest.fixture
def awkward_record(monkeypatch):
    """Every byte of it is CR, LF, ESC or +."""

    def volts(meter, times_s):
        return AWKWARD[len(meter._memory) :][: len(times_s)] * meter._scale()

    monkeypatch.setattr(Meter, "_volts", volts)

    def record(lab):
        with connected(lab, *SAMPLING) as connection:
            taken = connection.bench.record(Sampling({"sensor": 10}, 1000, 3000, 100e-6), "any")
        assert taken.channels["sensor"].samples.tolist() == AWKWARD.tolist()
        return "\n".join(connection.backlog)

    return record


@pytest.mark.parametrize("bytes_s", [100e3, 4000])
def test_record_of_nothing_but_special_bytes(lab, awkward_record, bytes_s):
    lab = lab(bench="prologix")
    lab.truth["meter"][0]["bus_bytes_s"] = bytes_s
    assert "again" not in awkward_record(lab)


@pytest.mark.parametrize(
    ("kind", "on"), [("short-read", "RMEM"), ("late-reply", "APER?"), ("timeout", "APER?")]
)
def test_faults_are_got_past(lab, awkward_record, kind, on):
    awkward_record((lab := lab(bench="prologix")).fault(METER, kind, on))
    assert lab.device("digitiser.sensor").faults.struck


def test_lost_recall_does_not_give_the_record_backwards(lab, awkward_record, monkeypatch):
    monkeypatch.setattr(Link, "read_bytes", lambda link, count, _: link._read_bytes(count, 0.1))
    with pytest.raises(TransientError, match="short"):
        awkward_record(lab(bench="prologix").fault(METER, "timeout", "RMEM"))


def test_sampling_meter_is_polled_and_never_read(lab, awkward_record, monkeypatch):
    talk, while_sampling = Meter.addressed_to_talk, []
    monkeypatch.setattr(
        Meter, "addressed_to_talk", lambda self: (while_sampling.append(self._busy()), talk(self))
    )
    with pytest.raises(TransientError, match="no trigger: 0 of 3000"):
        awkward_record(lab(bench="prologix").fault(CLOCK, "no-clock", "*TRG"))
    assert set(while_sampling) == {False}


def test_run_outlives_a_reset_of_the_connection(lab):
    lab = lab(bench="prologix").short().fault(METER, "dropped-link", "MCOUNT", after=1)
    lab.truth["prologix"] = {"second_client": "refused", "listens_again_s": 0.2}
    lab.assert_covered(lab.run())
    assert lab.simulation.wiring.adapters["COM5"][1].clients == 2


def test_special_bytes_of_a_command_arrive(rig):
    rig = rig("prologix")
    with closing(rig.ports.visa(ends_commands="\n")) as link:
        link.write(message := "++addr 3\r\nVOLT +1E+0\x1b!")
    assert list(rig.device.heard) == [message]


def test_silent_instrument_is_told_from_an_adapter_that_is_in_use(rig, monkeypatch):
    monkeypatch.setattr("labcal.bench.prologix.TIMEOUT_S", 0.4)
    rig = rig("prologix")
    nobody = AddressedPorts("nobody", rig.ports.address[:-2] + "12", "@py", print, False)
    with closing(nobody.visa(ends_commands="\n")) as link:
        with pytest.raises(LinkTimeoutError, match="although the Prologix adapter answers"):
            link.read(0.1)
        with pytest.raises(LinkTimeoutError, match="no other program"):
            rig.prepared()
    rig.prepared()
    assert rig.device.heard.count("*RST") == 1  # the connection that waited held no command


@pytest.mark.parametrize(
    "address", ["PROLOGIX::COM5", "prologix::COM5::31", "PROLOGIX::socket://127.0.0.1::22"]
)
def test_faulty_address(lab, cli, address):
    (lab := lab()).bench["generator"]["address"] = address
    outcome = cli("check", *lab.arguments()[:3])
    assert (outcome.status, "generator.address: write the adapter's" in outcome.err) == (2, True)


def test_serial_driver_on_an_adapter_is_refused(rig):
    with pytest.raises(InputError, match="does not use GPIB"):
        rig("prologix").ports.serial(baud=9600, ends_commands="\r", ends_replies="\r")


def test_simulator_punishes_what_the_adapter_does(lab):
    with closing(SimulatedBench(lab(bench="prologix").truth, "bench.toml")) as bench:
        port = bench.wiring.adapters["COM5"][1].port
        with socket.create_connection(("127.0.0.1", port)) as raw, raw.makefile("rb") as lines:

            def send(text):
                raw.sendall(text.encode() + b"\n++ver\n")
                return b"".join(iter(lambda: lines.readline().partition(b"Prologix")[0], b""))

            send("++mode 1\n++auto 0\n++eos 3\n++eot_enable 0\n++addr 10\nFREQ +1E+3")
            assert bench.devices[CLOCK].heard[-1] == "FREQ 1E3"
            assert send("++rubbish") == b"Unrecognized command\r\n"
            assert send("*IDN?\n++read eoi") == b""  # cut short by the command that follows it
            send("++addr 22\nPRESET DIG;INBUF ON;TRIG AUTO;NRDGS 9,EXT;MEM FIFO;TARM SGL")
            send("++addr 10\nFUNC SQU;:VOLT 2;:VOLT:OFFS 1;:TRIG:SOUR BUS;:BURS:NCYC 5;PHAS 270")
            send("BURS:STAT ON;:OUTP ON;*TRG")
            bench.time.skip(1)
            raw.sendall(b"++addr 22\n++read eoi\n")
            assert len(lines.read(2)) == 2
            assert len(bench.devices[METER]._memory) == 4
