import ast
import inspect
import tracemalloc
from enum import Enum

import nidaqmx
import nidaqmx.stream_readers
import nidaqmx.system
import nidaqmx.task.channels
import nidaqmx.task.collections
import numpy as np
import pytest
from nidaqmx.system._collections.device_collection import DeviceCollection

import labcal
from labcal.bench.roles import Sampling
from labcal.errors import TransientError
from labcal_simulators.instruments import nidaqmx_fake as fake
from labcal_simulators.physics.world import Signal
from support.connected import connected

REAL = {
    fake.Task: nidaqmx.Task,
    fake.Device: nidaqmx.system.Device,
    fake.Timing: nidaqmx.task.Timing,
    fake.InStream: nidaqmx.task.InStream,
    fake.AIChannel: nidaqmx.task.channels.AIChannel,
    fake.AIChannelCollection: nidaqmx.task.collections.AIChannelCollection,
    fake.AnalogUnscaledReader: nidaqmx.stream_readers.AnalogUnscaledReader,
    fake.DaqError: nidaqmx.errors.DaqError,
    fake.DigitalWidthUnits: nidaqmx.constants.DigitalWidthUnits,
    fake.Coupling: nidaqmx.constants.Coupling,
    fake.AcquisitionType: nidaqmx.constants.AcquisitionType,
}


@pytest.mark.parametrize("ours", REAL)
def test_fake_has_only_what_the_real_package_has(ours):
    real = REAL[ours]
    nodes = list(ast.walk(ast.parse(inspect.getsource(ours))))
    assigned = {
        n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
    }
    public = {name for name in assigned | set(vars(ours)) if not name.startswith("_")}
    assert public
    assert public <= set(dir(real))
    if issubclass(ours, Enum):
        assert all(member.value == real[member.name].value for member in ours)
    for name in public:
        if inspect.isfunction(method := getattr(ours, name, None)):
            theirs = inspect.signature(getattr(real, name)).parameters
            for place, parameter in enumerate(inspect.signature(method).parameters.values()):
                assert str(parameter.default) == str(theirs[parameter.name].default)
                assert (
                    parameter.kind is parameter.KEYWORD_ONLY
                    or list(theirs)[place] == parameter.name
                )
    assert issubclass(nidaqmx.errors.DaqError, nidaqmx.errors.Error)
    assert hasattr(DeviceCollection, "device_names")


def record_of(lab, volts, count):
    with connected(lab, "digitiser.card") as connection:
        lab.simulation.world.cables["reference"] = lambda: Signal(volts, noise_v=50e-6)
        return connection.bench.record(Sampling({"reference": 1}, 99_000, count, 0), "test")


@pytest.mark.parametrize(("bits", "dtype"), [(16, np.int16), (24, np.int32)])
def test_small_signal_keeps_its_gain_and_the_rate_is_read_back(lab, bits, dtype):
    lab = lab("back-to-back")
    lab.truth["card"].update(bits=bits, gain_error_rel={})
    record = record_of(lab, lambda t: 0.6 + 0.05 * np.cos(2 * np.pi * 100 * t), 500_000)
    channel = record.channels["reference"]
    fit = labcal.fit_sine(channel.values(), record.rate_hz, 100)
    assert (channel.samples.dtype, record.rate_hz) == (dtype, 1e8 / 1010)
    assert (abs(fit.phasor), fit.offset) == pytest.approx((0.05, 0.6), rel=8e-6)
    assert not channel.overloaded()


def test_overload_and_overrun(lab):
    assert (
        record_of(lab("back-to-back"), lambda t: 0 * t - 1.01, 100)
        .channels["reference"]
        .overloaded()
    )
    with pytest.raises(TransientError, match="-200279"):
        record_of(lab("back-to-back").fault("Dev1", "lost-trigger", "read"), np.cos, 100)


def test_long_record_is_not_held_in_memory(lab):
    tracemalloc.start()
    record = record_of(lab("back-to-back"), np.zeros_like, 15_000_000)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(record.channels["reference"].samples) == 15_000_000
    assert held < 5e6


def test_multiplexed_card_is_refused(lab, cli):
    lab = lab("back-to-back")
    lab.truth["card"]["simultaneous"] = False
    outcome = cli("run", *lab.arguments())
    assert outcome.status == 2
    assert "one after another" in outcome.err
