"""A card's table in the bench file."""

import math
from typing import Any, Literal

import pydantic

from labcal.plugin import Entry, Name, SettingError, Settings, choices, setting

_TIME_CONSTANTS = 14  # leave 10 uV of a sensor's bias


class CardLimits(Settings):
    rate_hz: float = setting("The highest sample rate. The card is asked as well.", gt=0, unit="Hz")
    lowest_rate_hz: float = setting(
        "The lowest sample rate, for planning without the card.", 0, ge=0, unit="Hz"
    )
    largest_divisor: int | None = setting(
        "If its only rates are rate_hz / n: the largest n, for planning without the card.",
        None,
        ge=1,
    )
    range_v: float = setting(
        "The highest input range. The card is asked as well.", 10, gt=0, unit="V"
    )
    bits: int = setting("Its resolution; up to 16 take half the disk space.", 24, ge=8, le=32)

    @pydantic.model_validator(mode="after")
    def _in_order(self) -> "CardLimits":
        if self.lowest_rate_hz > self.rate_hz:
            raise SettingError("lowest_rate_hz", "is above rate_hz. Correct one.")
        return self

    def next_rate_hz(self, rate_hz: float) -> float:
        """The lowest rate at or above this one that these limits allow."""
        rate_hz = max(rate_hz, self.lowest_rate_hz)
        if self.largest_divisor is None:
            return rate_hz
        divisor = min(self.largest_divisor, math.floor(self.rate_hz / rate_hz + 1e-9))
        return self.rate_hz / max(divisor, 1)


class Conditioning(Settings):
    coupling: Literal["DC", "AC"] = setting("The input's coupling.", "DC")
    corner_hz: float | None = setting(
        "The -3 dB frequency of AC coupling. The result is corrected for it.", None, gt=0, unit="Hz"
    )
    corner_u_rel: float = setting(
        "Standard uncertainty of that corner, as a fraction.", 0.2, ge=0, lt=1, unit="1"
    )
    iepe_a: float = setting(
        "The supply current for an IEPE sensor, such as 0.002.", 0, ge=0, le=0.02, unit="A"
    )
    iepe_settling_s: float = setting(
        "How long the sensor needs after its supply is switched on.", 10, ge=0, unit="s"
    )

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> "Conditioning":
        if self.iepe_a and self.coupling == "DC":
            raise SettingError(
                "coupling",
                "with DC coupling, the input would see the bias of the IEPE sensor. Set "
                'coupling = "AC", and give corner_hz.',
            )
        if self.coupling == "AC" and self.corner_hz is None:
            raise SettingError(
                "corner_hz",
                "missing, and AC coupling needs it. Take it from the card's data sheet.",
            )
        if self.coupling == "DC" and self.corner_hz is not None:
            raise SettingError(
                "corner_hz", 'is for AC coupling. Remove it, or set coupling = "AC".'
            )
        return self

    @property
    def settling_s(self) -> float:
        """After the sensor is connected or its supply is switched on."""
        coupling_s = _TIME_CONSTANTS / (2 * math.pi * self.corner_hz) if self.corner_hz else 0
        return coupling_s + (self.iepe_settling_s if self.iepe_a else 0)

    def about(self) -> dict[str, Any]:
        """What is stored with each record, so that its analysis needs no bench file."""
        if self.corner_hz is None:
            return {}
        return {
            "coupling_hz": self.corner_hz,
            "coupling_u_rel": self.corner_u_rel,
            "coupling_origin": self.origin_of("corner_u_rel"),
            "iepe_a": self.iepe_a,
        }


class CardEntry(Entry):
    inputs: dict[Name, str] = setting(
        'Each signal with its input, as { sensor = "ai0" }.', min_length=1
    )
    limits: CardLimits = setting("What the card can do: rate_hz.")
    conditioning: dict[Name, Conditioning] = setting(
        "Coupling and IEPE supply, by signal. Any other is DC coupled, and has no supply.", {}
    )
    keeps_conditioning: bool = setting(
        "Whether supply and coupling stay on between records. If not, each record waits for them.",
        True,
    )
    filter_delay_samples: float | None = setting(
        "The delay of a delta-sigma converter's filter. If left out, the card is asked.", None, ge=0
    )

    @pydantic.model_validator(mode="after")
    def _known_signals(self) -> "CardEntry":
        for signal in self.conditioning:
            if signal not in self.inputs:
                raise SettingError(
                    f"conditioning.{signal}",
                    f"no input has this signal. {choices(signal, self.inputs)}",
                )
        return self

    def conditioning_of(self, signal: str) -> Conditioning:
        """As stated, or plain DC coupling."""
        return self.conditioning.get(signal) or Conditioning()
