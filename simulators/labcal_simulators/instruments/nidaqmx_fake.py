"""As much of the nidaqmx package as labcal calls. A test holds it to the real signatures."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from functools import partial
from types import SimpleNamespace
from typing import Any

from labcal_simulators.instruments.card import Card, CardError
from labcal_simulators.physics.world import Array


class Error(Exception):
    pass


class DaqError(Error):
    def __init__(self, message: str, error_code: int) -> None:
        super().__init__(message)
        self.error_code = error_code


class AcquisitionType(Enum):
    FINITE = 10178
    CONTINUOUS = 10123


class Coupling(Enum):
    AC = 10045
    DC = 10050


@contextmanager
def _as_daq_error() -> Iterator[None]:
    try:
        yield
    except CardError as error:
        raise DaqError(error.args[1], error.args[0]) from None


class Device:
    def __init__(self, card: Card, name: str) -> None:
        described = card.describe()
        self.product_type = "Simulated card"
        self.serial_num = 0x51A
        self.ai_simultaneous_sampling_supported = described["simultaneous"]
        self.ai_max_multi_chan_rate = described["rate_hz"]
        self.ai_couplings = [Coupling.AC, Coupling.DC]


class AIChannel:
    def __init__(self, range_v: float, bits: int, polynomial: list[float]) -> None:
        self.ai_dev_scaling_coeff = polynomial
        self.ai_max, self.ai_resolution, self.ai_coupling = range_v, float(bits), Coupling.AC


class AIChannelCollection:
    def __init__(self, card: Card) -> None:
        self._card = card
        self._channels: dict[str, AIChannel] = {}

    def add_ai_voltage_chan(
        self, physical_channel: str, *, min_val: float = -5.0, max_val: float = 5.0
    ) -> AIChannel:
        described = self._card.describe()
        device, _, name = physical_channel.partition("/")
        if device != described["address"] or name not in described["inputs"]:
            raise DaqError("Physical channel specified does not exist on this device.", -200170)
        fitting = [r for r in described["ranges_v"] if r >= max(max_val, -min_val)]
        if not fitting:
            raise DaqError("Requested value is not a supported value for this property.", -200077)
        return self._channels.setdefault(
            name, AIChannel(fitting[0], described["bits"], self._card.polynomial(fitting[0]))
        )


class Timing:
    def __init__(self, card: Card) -> None:
        self._card = card

    def cfg_samp_clk_timing(
        self,
        rate: float,
        *,
        sample_mode: AcquisitionType = AcquisitionType.FINITE,
        samps_per_chan: int = 1000,
    ) -> None:
        if sample_mode is not AcquisitionType.CONTINUOUS:
            raise DaqError("Only continuous sampling is simulated.", -200077)
        with _as_daq_error():
            self.samp_clk_rate, self._buffer = self._card.nearest_rate(rate), samps_per_chan


class InStream:
    def __init__(self, card: Card) -> None:
        self._card = card

    @property
    def overloaded_chans_exist(self) -> bool:
        raise DaqError("Specified property is not supported by the device.", -200452)

    @property
    def avail_samp_per_chan(self) -> int:
        return self._card.available()


class Task:
    def __init__(self, card: Card) -> None:
        self._card = card
        self.ai_channels, self.timing = AIChannelCollection(card), Timing(card)
        self.in_stream = InStream(card)

    def start(self) -> None:
        channels = self.ai_channels._channels
        if any(channel.ai_coupling is not Coupling.DC for channel in channels.values()):
            raise DaqError("Only DC coupling is simulated.", -200077)
        ranges_v = {name: channel.ai_max for name, channel in channels.items()}
        with _as_daq_error():
            self._card.start(ranges_v, self.timing.samp_clk_rate, self.timing._buffer)

    def close(self) -> None:
        self.ai_channels._channels.clear()


class AnalogUnscaledReader:
    def __init__(self, task_in_stream: InStream) -> None:
        self._card = task_in_stream._card

    def read_int16(
        self, data: Array, number_of_samples_per_channel: int = -1, timeout: float = 10.0
    ) -> int:
        if data.dtype != "int16" or self._card.describe()["bits"] > 16:
            raise DaqError("The data type is too small for the device's samples.", -200559)
        return self._read(data, number_of_samples_per_channel, timeout)

    def read_int32(
        self, data: Array, number_of_samples_per_channel: int = -1, timeout: float = 10.0
    ) -> int:
        if data.dtype != "int32":
            raise DaqError("The array has the wrong data type.", -1)
        return self._read(data, number_of_samples_per_channel, timeout)

    def _read(self, data: Array, count: int, timeout_s: float) -> int:
        with _as_daq_error():
            data[:] = self._card.read(count, timeout_s)
        return count


def package(card: Card) -> Any:
    devices = SimpleNamespace(device_names=[card.describe()["address"]])
    system = SimpleNamespace(local=lambda: SimpleNamespace(devices=devices))
    return SimpleNamespace(
        Task=partial(Task, card),
        constants=SimpleNamespace(AcquisitionType=AcquisitionType, Coupling=Coupling),
        errors=SimpleNamespace(Error=Error, DaqError=DaqError),
        stream_readers=SimpleNamespace(AnalogUnscaledReader=AnalogUnscaledReader),
        system=SimpleNamespace(System=system, Device=partial(Device, card)),
    )
