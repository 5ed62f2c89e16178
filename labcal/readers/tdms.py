"""LabVIEW's TDMS files."""

import logging
import warnings
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputWarning
from labcal.readers.attributes import Level, known_unit_in, level_of, timing_in, unit_in
from labcal.readers.scaling import COUNT, Scaling, scaling_of
from labcal.readers.waveform import Piece, Trace, check_count


def read_tdms(path: Path) -> list[Trace]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)
    with path.open("rb") as opened:  # so that a stale index file beside it is not used
        file = TdmsFile.read_metadata(opened)
    if file.file_status.incomplete_final_segment:
        raise EOFError("its last segment is incomplete")
    channels = [channel for group in file.groups() for channel in group.channels()]
    check_count(sum(map(len, channels)), path)

    def read(channel: Any, levels: list[Level], scaling: Scaling) -> list[Piece]:
        with path.open("rb") as opened:
            samples = TdmsFile.open(opened)[channel.group_name][channel.name][:]
        timing = timing_in(levels)
        for problem in filter(None, (scaling.problem, timing.problem)):
            warnings.warn(f"{path}: '{channel.name}': {problem}.", InputWarning, stacklevel=1)
        began = channel.properties.get("wf_start_time")
        # LabVIEW writes its epoch of 1904 where it has no time.
        dated = began is not None and began > np.datetime64("1905")
        origin = began.astype("M8[us]").item().replace(tzinfo=UTC) if dated else None
        return [Piece(samples, start_s=timing.start_s, origin=origin).at_rate(timing.rate)]

    traces = []
    for channel in channels:
        if len(channel) and channel.dtype.kind in "biuf":
            properties = [channel.properties, file[channel.group_name].properties, file.properties]
            levels: list[Level] = [level_of(each) for each in properties]
            scaling = _scaling(channel, properties, levels)
            name = f"{channel.group_name}/{channel.name}"
            reader = partial(read, channel, levels, scaling)
            traces.append(Trace(name, reader, scaling.unit, scaling.scale, offset=scaling.offset))
    return traces


def _scaling(channel: Any, properties: list[dict[str, Any]], levels: list[Level]) -> Scaling:
    from nptdms.scaling import get_scaling

    is_counts, in_name = channel.dtype.kind in "iu", known_unit_in(channel.name)
    scaled = [each for each in properties if any(key.startswith("NI_Scale[") for key in each)]
    if not scaled:
        return scaling_of(levels, in_name, is_counts=is_counts)
    # The library applies NI's scales as it reads, but passes over a kind that it does not know.
    if get_scaling(*properties) or scaled[0].get("NI_Scaling_Status") == "scaled":
        return Scaling(unit_in(levels) or in_name)
    return Scaling(
        COUNT if is_counts else "",
        problem="its NI_Scale is of a kind that cannot be applied, so the samples are read "
        "unscaled. Give the factor as `scale`",
    )
