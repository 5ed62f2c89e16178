"""What an NI-DAQmx card says that it can do. Asking starts no task."""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

from labcal.plugin import LimitError, SettingError
from labcal_drivers._card_entry import CardEntry

_UNSUPPORTED_VALUE = -200077
_DELTA_SIGMA_FROM_HZ = 100  # other converters have no lowest rate to speak of
_USUAL_DELAY_SAMPLES = 64


class Abilities:
    def __init__(self, daqmx: Any, device: Any, key: str, entry: CardEntry) -> None:
        self._daqmx, self._key, self._entry = daqmx, key, entry
        self._model, self._couplings = device.product_type, list(device.ai_couplings)
        self.inputs = [name.rpartition("/")[2] for name in device.ai_physical_chans.channel_names]
        self.currents_a = self._told(device, "ai_current_int_excit_discrete_vals") or []
        self.may_be_ac = daqmx.constants.Coupling.AC in self._couplings
        self.range_v = min(entry.limits.range_v, max(device.ai_voltage_rngs))
        self._lowest_hz = self._told(device, "ai_min_rate") or 0.0
        self._highest_hz = device.ai_max_multi_chan_rate
        self._given_hz: dict[float, float] = {}  # by the rate that was asked for
        self.top_hz = self._rate_for(min(entry.limits.rate_hz, self._highest_hz))

    def _told(self, owner: Any, name: str) -> Any:
        """None for a property that this card does not have."""
        try:
            return getattr(owner, name)
        except self._daqmx.errors.DaqError:
            return None

    def _rate_for(self, asked_hz: float) -> float:
        asked_hz = min(max(asked_hz, self._lowest_hz), self._highest_hz)
        if asked_hz not in self._given_hz:
            with closing(self._daqmx.Task()) as task:
                task.ai_channels.add_ai_voltage_chan(
                    f"{self._entry.address}/{self.inputs[0]}",
                    min_val=-self.range_v,
                    max_val=self.range_v,
                )
                try:
                    task.timing.cfg_samp_clk_timing(
                        asked_hz, sample_mode=self._daqmx.constants.AcquisitionType.CONTINUOUS
                    )
                    self._given_hz[asked_hz] = float(task.timing.samp_clk_rate)
                except self._daqmx.errors.DaqError as error:
                    if error.error_code != _UNSUPPORTED_VALUE:
                        raise
                    raise LimitError(
                        "sample_rate",
                        f"{self._key} refuses {asked_hz:.6g} samples a second. Set "
                        "limits.rate_hz in the bench file to a rate that it has.",
                    ) from None
        return self._given_hz[asked_hz]

    def next_rate_hz(self, rate_hz: float) -> float:
        """A card may round either way, so it is asked for more until it gives enough."""
        for asked_hz in self._rising(rate_hz):
            with suppress(LimitError):
                if (given_hz := self._rate_for(asked_hz)) >= rate_hz * (1 - 1e-9):
                    return given_hz
        return self.top_hz

    def _rising(self, rate_hz: float) -> Iterator[float]:
        step = 1e-4
        while rate_hz < self.top_hz:
            yield rate_hz
            rate_hz, step = rate_hz * (1 + step), min(2 * step, 0.03)

    def to_ask_for(self, rate_hz: float) -> float:
        """A rate that was read back may round to its neighbour when it is sent again."""
        return next((ask for ask, given in self._given_hz.items() if given == rate_hz), rate_hz)

    def delay_samples(self, channel: Any, rate_hz: float) -> float:
        """Of the converter's filter, for a channel of a task that has its timing."""
        if self._entry.filter_delay_samples is not None:
            return self._entry.filter_delay_samples
        units = self._daqmx.constants.DigitalWidthUnits
        per_unit = {units.SECONDS: rate_hz, units.SAMPLE_CLOCK_PERIODS: 1}
        delay, unit = (self._told(channel, f"ai_filter_delay{end}") for end in ("", "_units"))
        if delay is not None and unit in per_unit:
            return float(delay * per_unit[unit])
        return _USUAL_DELAY_SAMPLES if self._lowest_hz >= _DELTA_SIGMA_FROM_HZ else 0

    def check_conditioning(self) -> None:
        """Raises a `SettingError` for a coupling or a supply that the card does not have."""
        for signal in self._entry.inputs:
            own, key = self._entry.conditioning_of(signal), f"{self._key}.conditioning.{signal}"
            has = [each.name for each in self._couplings] or ["DC"]
            if own.coupling not in has:
                remedy = "Remove this table."
                if own.coupling == "DC":
                    remedy = 'Set coupling = "AC", and give corner_hz.'
                raise SettingError(
                    f"{key}.coupling", f"the {self._model} has no {own.coupling} coupling. {remedy}"
                )
            if own.iepe_a and all(abs(own.iepe_a - a) > 1e-6 for a in self.currents_a):
                listed = " or ".join(f"{a:g} A" for a in self.currents_a if a)
                raise SettingError(
                    f"{key}.iepe_a",
                    f"the {self._model} supplies {listed}. Choose that."
                    if listed
                    else f"the {self._model} has no IEPE supply. Remove this key, and use a "
                    "conditioner that has one.",
                )
