"""Seismic records in miniSEED 2."""

import io
import warnings
from collections import defaultdict
from datetime import UTC
from functools import partial
from pathlib import Path

from labcal.errors import InputWarning
from labcal.extras import import_extra
from labcal.readers.scaling import COUNT
from labcal.readers.waveform import Piece, Trace, joined


def read_miniseed(path: Path) -> list[Trace]:
    obspy = import_extra("obspy", path)
    data = path.read_bytes()  # not by name, which obspy would take for a pattern or an address
    if len(data) % 128:
        raise EOFError("its last miniSEED record is incomplete")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        stream = obspy.read(io.BytesIO(data), format="MSEED")
    remarks = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    # A record that fails its check is still unpacked, to wrong samples.
    if failed := [remark for remark in remarks if "integrity check" in remark]:
        raise ValueError(failed[0])
    if remarks:
        # Every record has its own time, so one that was skipped leaves a gap between pieces.
        warnings.warn(
            f"{path} was read, but the miniSEED library reports: {remarks[0][:200].rstrip('. ')}. "
            "Any record that it skipped is treated as a gap.",
            InputWarning,
            stacklevel=1,
        )
    pieces: dict[str, list[Piece]] = defaultdict(list)
    for trace in stream.sort():
        if trace.data.dtype.kind in "if" and trace.stats.sampling_rate:
            origin = trace.stats.starttime.datetime.replace(tzinfo=UTC)
            rate_hz = trace.stats.sampling_rate
            pieces[trace.id].append(
                Piece(trace.data, rate_hz, 0, origin, rate_source="the miniSEED header")
            )
    return [
        Trace(name, partial(joined, some), COUNT if some[0].samples.dtype.kind == "i" else "")
        for name, some in pieces.items()
    ]
