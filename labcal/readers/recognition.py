"""Telling the format of a waveform file: by its content, and only then by its name."""

import codecs
import gzip
import re
import zipfile
from pathlib import Path

from labcal.errors import InputError
from labcal.readers.text import GZIP_MARK

_START_BYTES = 4096
_HDF5_MARK = b"\x89HDF\r\n"
_BINARY_MARKS = {
    "NPY": rb"\x93NUMPY",
    "WAV": rb"(RIFF|RIFX|RF64)....WAVE",
    "TDMS": rb"TDSm",
    "MAT": rb"MATLAB \d\.\d MAT-file",
    # A sequence number, a quality, codes, a date, and then hour, minute and second.
    "miniSEED": rb"[\d \0]{6}[DRQM][ \0].{16}[\0-\x17][\0-\x3b][\0-\x3c]",
}
_SUFFIXES = {
    "NPY": ".npy",
    "NPZ": ".npz",
    "xlsx": ".xlsx .xlsm",
    "WAV": ".wav",
    "TDMS": ".tdms",
    "MAT": ".mat",
    "HDF5": ".h5 .hdf5 .hdf",
    "UFF": ".uff .unv .uf",
    "miniSEED": ".mseed .miniseed .seed .ms",
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an Office file in the old binary format. Save it as xlsx or CSV",
    b"MS\x03": "miniSEED 3, which is not read. Convert it to miniSEED 2",
    b"PK\x03\x04": "a zip archive, but not xlsx or NPZ. Unpack it, or save it as xlsx or CSV",
}


def format_of(path: Path) -> str:
    """The format's name. It is "text" for whatever is not known to be something else."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if start.startswith(GZIP_MARK):
        with gzip.open(path) as packed:
            start = packed.read(_START_BYTES)
        if found := _binary_format(start):
            raise InputError(f"{path} is a gzipped {found} file. Unpack it first.")
    named = next((f for f, ends in _SUFFIXES.items() if path.suffix.lower() in ends.split()), None)
    if found := _binary_format(start) or _zip_format(start, path) or _text_format(start, named):
        return found
    for mark, what in _NOT_READ.items():
        # A zip file that cannot be opened is damaged, and the reader of its name says so.
        if start.startswith(mark) and not (named and mark.startswith(b"PK")):
            raise InputError(f"{path} is {what}.")
    return named if named and not _is_text(start) else "text"


def _binary_format(start: bytes) -> str | None:
    for name, mark in _BINARY_MARKS.items():
        if re.match(mark, start, re.DOTALL) and not _is_text(start):
            return name
    return "HDF5" if any(start.startswith(_HDF5_MARK, at) for at in (0, 512, 1024, 2048)) else None


def _zip_format(start: bytes, path: Path) -> str | None:
    if not start.startswith(b"PK") or not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    return "NPZ" if any(name.endswith(".npy") for name in names) else None


def _text_format(start: bytes, named: str | None) -> str | None:
    if re.match(rb"\W*LabVIEW Measurement", start.replace(b"\0", b"")):
        return "LVM"
    if re.search(rb"(?m)^\*\*\*End_of_Header\*\*\*.*\s+X_Value", start):
        return "LVM"  # with the headers of its segments only
    # A column of whole numbers can begin in the same way, but has no letters.
    delimiter = rb" {4}-1 *\r?\n +\d+[bB]?\s"
    if re.match(rb"(\s*\n)?" + delimiter + rb".*[A-Za-z]", start, re.DOTALL):
        return "UFF"
    return "UFF" if named == "UFF" and re.search(delimiter, start) else None


def _is_text(start: bytes) -> bool:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return True
    return not re.search(rb"[\0-\x08\x0e-\x19]", start)
