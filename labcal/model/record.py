"""What is measured: the unit of storing, repeating and resuming."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.model.samples import Samples, blocks


@dataclass(frozen=True)
class Channel:
    samples: Samples  # as the instrument or the file gave them
    scale: float = 1.0  # units per count
    unit: str = "V"
    full_scale: float | None = None  # a count of this size or more is an overload; 0 marks one
    start_s: float = 0.0  # of the first sample, on the record's time axis
    about: dict[str, Any] = field(default_factory=dict)  # the digitiser's settings, read back
    polynomial: list[float] | None = None  # of a card's calibration; `scale` is its linear term

    def __getitem__(self, part: slice) -> NDArray[np.float64]:
        """These samples, in `unit`."""
        counts = self.samples[part]
        if self.polynomial:
            return np.polyval(self.polynomial[::-1], counts.astype(float))
        values: NDArray[np.float64] = np.multiply(counts, self.scale, dtype=float)
        return values

    def values(self) -> NDArray[np.float64]:
        return self[:]

    def overloaded(self) -> bool:
        limit = self.full_scale
        if limit is None and self.samples.dtype.kind != "f":
            return False
        limit = 1e37 if limit is None else limit  # what SCPI instruments write for an overload
        return not all(-limit < part.min() and part.max() < limit for part in blocks(self.samples))


@dataclass(frozen=True)
class Record:
    kind: str  # the method's word for this part of its procedure
    about: dict[str, Any]
    channels: dict[str, Channel] = field(default_factory=dict)
    sample_rate_hz: float | None = None
    key: str = ""  # the step that it answers
    time_utc: str | None = None
    ambient: dict[str, float] = field(default_factory=dict)
    rejected: str | None = None  # why it does not count; it is kept all the same

    @property
    def rate_hz(self) -> float:
        """The sample rate of a record that is known to be a waveform."""
        if self.sample_rate_hz is None:
            raise TypeError(f"record {self.key} is not a waveform")
        return self.sample_rate_hz
