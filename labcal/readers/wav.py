"""WAV files, in the counts of their true bit depth."""

import struct
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputWarning
from labcal.readers.scaling import COUNT
from labcal.readers.waveform import Piece, Trace

_EXTENSIBLE = 0xFFFE


def read_wav(path: Path) -> list[Trace]:
    from scipy.io import wavfile

    bits = _valid_bits(path)
    with warnings.catch_warnings():
        # The samples are known to be whole. The rest is about chunks that are not used.
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        rate_hz, samples = wavfile.read(path)
    unit, rail = "", None
    if samples.dtype.kind == "f":
        warnings.warn(
            f"{path} holds floating-point samples, and WAV states no unit for them. Give their "
            "scale or their unit.",
            InputWarning,
            stacklevel=1,
        )
    else:
        unit, (samples, rail) = COUNT, _counts(samples, bits)
    pieces = [
        Piece(column, float(rate_hz), rate_source="the WAV header")
        for column in samples.reshape(len(samples), -1).T
    ]
    return [
        Trace(f"channel {number}", partial(list, [piece]), unit, full_scale=rail)
        for number, piece in enumerate(pieces, 1)
    ]


def _counts(samples: NDArray[Any], bits: int) -> tuple[NDArray[Any], float]:
    """The samples without the unused low bits of their container, and the largest count."""
    width = 8 * samples.dtype.itemsize
    if samples.dtype == np.uint8:
        samples = samples.astype(np.int16) - 128
    bits = bits if 0 < bits < width else width
    if not (samples & ((1 << (width - bits)) - 1)).any():
        samples = samples >> (width - bits)
    elif not -(1 << (bits - 1)) <= samples.min() <= samples.max() < 1 << (bits - 1):
        bits = width  # the header understates them; if they fit, they are in the low bits already
    if bits == 32 and not (samples & 0xFF).any():
        return samples, float(2**31 - 256)  # a 24-bit converter that the header does not declare
    return samples, float(2 ** (bits - 1) - 1)


def _valid_bits(path: Path) -> int:
    """From the header. Raises an `EOFError` if the file ends before its samples do."""
    bits, long_size = 0, None
    with path.open("rb") as file:
        order = ">" if file.read(12).startswith(b"RIFX") else "<"
        while len(head := file.read(8)) == 8:
            name, size = struct.unpack(f"{order}4sI", head)
            start, body = file.tell(), file.read(20)
            if name == b"ds64":
                (long_size,) = struct.unpack_from("<Q", body, 8)
            elif name == b"fmt ":
                kind, bits = struct.unpack_from(f"{order}H12xH", body)
                if kind == _EXTENSIBLE:
                    bits = struct.unpack_from(f"{order}H", body, 18)[0] or bits
            elif name == b"data":
                if start + (long_size or size) <= path.stat().st_size:
                    return int(bits)
                break
            file.seek(start + size + size % 2)
    raise EOFError("it ends before its last sample")
