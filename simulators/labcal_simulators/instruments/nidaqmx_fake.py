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


class DigitalWidthUnits(Enum):
    SAMPLE_CLOCK_PERIODS = 10286
    SECONDS = 10364


def _unsupported() -> DaqError:
    return DaqError("Specified property is not supported by the device.", -200452)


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
        self.ai_min_rate = described["lowest_rate_hz"]
        self.ai_couplings = [Coupling[each] for each in described["couplings"]]
        self.ai_voltage_rngs = [end for r in described["ranges_v"] for end in (-r, r)]
        self.ai_current_int_excit_discrete_vals = described["iepe_a"]
        names = [f"{name}/{each}" for each in described["inputs"]]
        self.ai_physical_chans = SimpleNamespace(channel_names=names)


class AIChannel:
    def __init__(self, range_v: float, described: dict[str, Any], polynomial: list[float]) -> None:
        self.ai_dev_scaling_coeff, self._delay = polynomial, described["filter_delay_samples"]
        self.ai_max, self.ai_resolution = range_v, float(described["bits"])
        # The least convenient that another program may have left.
        self.ai_coupling = Coupling[min(described["couplings"])]
        self.ai_excit_val = max(described["iepe_a"], default=0.0)
        self.ai_filter_delay_units = DigitalWidthUnits.SAMPLE_CLOCK_PERIODS

    @property
    def ai_filter_delay(self) -> float:
        if not self._delay:
            raise _unsupported()
        return float(self._delay)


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
            name, AIChannel(fitting[0], described, self._card.polynomial(fitting[0]))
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
        raise _unsupported()

    @property
    def open_current_loop_chans_exist(self) -> bool:
        raise _unsupported()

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
        described = self._card.describe()
        conditioning = {name: (c.ai_coupling.name, c.ai_excit_val) for name, c in channels.items()}
        for coupling, current_a in conditioning.values():
            currents_a = [0, *described["iepe_a"]] if coupling == "AC" else [0]
            if coupling not in described["couplings"] or current_a not in currents_a:
                raise DaqError(
                    "Requested value is not a supported value for this property.", -200077
                )
        ranges_v = {name: channel.ai_max for name, channel in channels.items()}
        with _as_daq_error():
            self._card.start(ranges_v, self.timing.samp_clk_rate, self.timing._buffer, conditioning)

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
        constants=SimpleNamespace(
            AcquisitionType=AcquisitionType, Coupling=Coupling, DigitalWidthUnits=DigitalWidthUnits
        ),
        errors=SimpleNamespace(Error=Error, DaqError=DaqError),
        stream_readers=SimpleNamespace(AnalogUnscaledReader=AnalogUnscaledReader),
        system=SimpleNamespace(System=system, Device=partial(Device, card)),
    )
