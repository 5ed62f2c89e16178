"""The simulators fail where the instruments would, spoken to through bare pyvisa-py."""

import numpy as np
import pytest
import pyvisa

from labcal_simulators.bench import SimulatedBench


@pytest.fixture
def bench(lab):
    lab = lab()
    lab.truth["meter"][0]["extended_memory"] = False
    simulation = SimulatedBench(lab.truth, "bench.toml")
    opened = []

    def open_at(number, *commands, ending="\n"):
        address = simulation.address(f"GPIB0::{number}::INSTR")
        assert address.startswith("TCPIP0::127.0.0.1,")
        opened.append(resource := pyvisa.ResourceManager("@py").open_resource(address))
        resource.write_termination = ending
        for command in commands:
            resource.write(command)
        return resource

    simulation.open = open_at
    yield simulation
    for resource in opened:
        resource.close()
    simulation.close()


def times_out():
    return pytest.raises(pyvisa.VisaIOError, match="VI_ERROR_TMO")


def sample(bench, rate_hz, count, *settings):
    meter = bench.open(22, "PRESET DIG;END ALWAYS;INBUF ON", "APER 1E-4;MFORMAT DINT;OFORMAT DINT")
    meter.query("ERR?")
    meter.write(";".join([f"TRIG AUTO;NRDGS {count},EXT", *settings, "MEM FIFO;TARM SGL"]))
    bench.open(10, f"OUTP:LOAD INF;:FUNC SQU;:FREQ {rate_hz};:VOLT 4;:VOLT:OFFS 2;:OUTP ON")
    bench.time.skip(3 * count / rate_hz)
    return meter


def test_meter_at_power_on_free_runs_without_eoi_and_knows_no_scpi(bench):
    meter = bench.open(22)
    with times_out():
        meter.query("ID?")
    meter.read_termination = "\n"
    assert abs(float(meter.query("*IDN?"))) < 1  # a voltage
    assert meter.query("ERR?").strip() == "8"


def test_trailing_cr_lf_holds_the_bus(bench):
    meter = bench.open(22, "TARM HOLD;NRDGS 10,EXT", ending="\r\n")
    with times_out():
        meter.write("TARM SGL")


def test_full_memory_stops_storing(bench):
    assert sample(bench, 1000, 10001).query("MCOUNT?").strip() == "5120"


def test_too_fast_a_trigger_sets_its_error(bench):
    assert sample(bench, 10_000, 100).query("ERRSTR?").strip() == '102,"TRIGGER TOO FAST"'


def test_preset_waits_for_a_level_and_a_clear_only_suspends(bench):
    meter = sample(bench, 1000, 100, "TRIG LEVEL")
    assert not meter.read_stb() & 16
    meter.clear()
    with times_out():
        meter.query("MCOUNT?")
    meter.clear()
    assert meter.query("TARM HOLD;MCOUNT?").strip() == "0"


def test_end_always_ends_after_every_reading(bench):
    meter = sample(bench, 1000, 100)
    meter.write("RMEM 1,100,1")
    assert len(meter.read_raw()) == 4


def test_generator_gives_twice_the_setting_at_50_ohm_and_clamps(bench):
    generator = bench.open(11, "VOLT 2", "OUTP ON")
    assert abs(bench.world.drive.phasor_v) == pytest.approx(2)
    assert float(generator.query("VOLT 50;VOLT?")) == 10
    assert generator.query("SYST:ERR?").startswith("-222")
    generator.write("SOUR1:FREQ 10")  # the 33220A has no channels
    assert generator.query("SYST:ERR?").startswith("-113")


def test_table_acts_on_the_stored_demand_and_takes_the_shorter_way(bench):
    table = bench.open(1, ":Int:Close 2", ":Mode:Rate 2")
    bench.time.skip(5)
    assert float(table.query(":Read:Rate? 2")) == pytest.approx(250, rel=1e-5)
    table.write(":D:P 2,170;:Mode:Pos 2")
    bench.time.skip(5)
    before = bench.table.rotation.at(bench.time.now_s())[0]
    table.write(":D:P 2,-170")
    bench.time.skip(5)
    assert bench.table.rotation.at(bench.time.now_s())[0] - before == pytest.approx(20)
    assert np.array(table.query(":Read:Pos? 1;Pos? 2").split(";"), float) == pytest.approx(
        [0, -170]
    )
    table.query("*ESR?")
    table.write("*RST")
    assert table.query("*ESR?").strip() == "32"
