"""Time records in the universal file format: data sets 58 and 58b."""

import math
import re
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputWarning
from labcal.extras import import_extra
from labcal.readers.attributes import factor_to, known_unit_in, stated_unit, written_date
from labcal.readers.layout import Layout
from labcal.readers.rates import written_rate
from labcal.readers.text import unpacked
from labcal.readers.waveform import MOST_SAMPLES, Piece, Trace, even_axis
from labcal.units import signal_unit

_GENERAL, _TIME_RESPONSE = 0, 1  # the function types that can be waveforms
_DOUBLE = 4
_MOTIONS = {8: "", 11: "/s", 12: "/s^2"}  # displacement, velocity and acceleration
_LENGTHS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0, "in": 1 / 0.0254}


def read_uff(path: Path) -> list[Trace]:
    pyuff = import_extra("pyuff", path)
    data = unpacked(path, 8 * MOST_SAMPLES)
    if not re.search(rb"(?mi)^ {4}58b", data):
        data = re.sub(rb"([eE][-+]\d\d) +(?=\r?\n)", rb"\1", data)  # pyuff takes blanks for numbers
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "copy.uff").write_bytes(data)  # pyuff reads only by name
        file = pyuff.UFF(str(copy))
        places = np.flatnonzero(np.isin(file.get_set_types(), (58, 164))).tolist()
        sets = {place + 1: file.read_sets(place) for place in places}
    traces: list[Trace] = []
    length = ""
    for number, found in sets.items():
        if found["type"] == 164:
            lengths = _LENGTHS_PER_METRE.items()
            length = next(
                (u for u, n in lengths if math.isclose(n, found["length"], rel_tol=1e-4)), ""
            )
        elif _is_waveform(found):
            name = found["id1"].strip() or f"set {number}"
            if any(trace.name == name for trace in traces):
                name += f" #{number}"
            piece = _piece(found, number, data, path)
            unit = _unit(found, length, f"{path}: '{name}'")
            layout = Layout(date=written_date(found["id3"]))
            traces.append(Trace(name, partial(list, [piece]), unit, layout=layout))
    return traces


def _is_waveform(found: dict[str, Any]) -> bool:
    if found["func_type"] == _GENERAL and factor_to("Hz", found.get("abscissa_axis_units_lab", "")):
        return False
    return found["func_type"] in (_GENERAL, _TIME_RESPONSE) and found["data"].dtype.kind == "f"


def _piece(found: dict[str, Any], number: int, data: bytes, path: Path) -> Piece:
    count, is_even = found["num_pts"], found["abscissa_spacing"]
    in_line = (4 if found["ord_data_type"] == _DOUBLE else 6) // (1 if is_even else 2)
    # Some programs fill up the last line.
    if not count <= len(found["data"]) <= count + -count % in_line:
        raise EOFError(f"data set {number} has {len(found['data'])} samples, but states {count}")
    samples = found["data"][:count]
    unit_s = factor_to("s", found.get("abscissa_axis_units_lab", "")) or 1.0
    source = f"data set {number}"
    if not is_even:  # each sample has its time, to six digits
        times = found["x"][:count]
        axis = even_axis(times, 1e-5 * np.abs(times).max(), unit_s, path, "sample {}".format)
        return replace(axis, samples=samples, rate_source=f"the times in {source}")
    step = _as_written(found["abscissa_inc"], data)
    rate = written_rate(step, unit_s, f"the increment of {source}", is_interval=True)
    return Piece(samples, start_s=found["abscissa_min"] * unit_s).at_rate(rate)


def _as_written(step: float, data: bytes) -> str:
    """E13.5 has six digits as C writes it, 1.95313E-04, and five in Fortran, 0.19531E-03."""
    five, six = f"{step:.4E}", f"{step:.5E}"
    if float(five) == step and f"0.{five[0]}{five[2:6]}E".encode() in data:
        return five
    return six if float(six) == step else repr(step)


def _unit(found: dict[str, Any], length: str, where: str) -> str:
    """The label of the ordinate, or else what the file's system of units gives for a motion."""
    label = stated_unit(found.get("ordinate_axis_units_lab", ""))
    label = label or known_unit_in(found.get("ordinate_axis_lab", ""))
    motion = _MOTIONS.get(found["ordinate_spec_data_type"])
    implied = length + motion if length and motion is not None else ""
    own, other = (signal_unit(unit) if unit else None for unit in (label, implied))
    if own and other and own.si == other.si and not math.isclose(own.factor, other.factor):
        warnings.warn(
            f"{where} is labelled '{label}', but the file's system of units gives '{implied}'. "
            "The label is used. If that is wrong, state the unit under `units`.",
            InputWarning,
            stacklevel=1,
        )
    return label or implied
