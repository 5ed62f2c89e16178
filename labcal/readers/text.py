"""The one place where users' text files are decoded."""

import codecs
import gzip
import re
import tomllib
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from labcal.errors import InputError, InputWarning, SettingError
from labcal.model import limits

LARGEST_TEXT_BYTES = 512 << 20
_LARGEST_TOML_BYTES = 16 << 20
_DEEPEST_TOML = 20
GZIP_MARK = b"\x1f\x8b\x08"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 936, 949, 950)]


def check_file(path: Path, largest_bytes: int) -> None:
    if not path.is_file():
        what = "is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: {what}. Check the path.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Save or export it again.")
    if size > largest_bytes:
        raise InputError(
            f"{path} is larger than the {largest_bytes >> 20} MiB allowed for its kind. "
            "Split it, or save it in a binary format."
        )


def read_text(path: Path, largest_bytes: int = LARGEST_TEXT_BYTES) -> str:
    """With every line ending as a newline, and without a byte-order mark."""
    return read_text_and_encoding(path, largest_bytes)[0]


def read_text_and_encoding(path: Path, largest_bytes: int = LARGEST_TEXT_BYTES) -> tuple[str, str]:
    """The text as `read_text` gives it, and the name of its encoding, such as utf-8 or cp1252."""
    check_file(path, largest_bytes)
    try:
        text, encoding = _decode(unpacked(path, largest_bytes), path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Close it elsewhere.") from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not valid {error.encoding} at byte {error.start}. Save it again as UTF-8."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Export it again as text.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text, encoding


def unpacked(path: Path, largest_bytes: int) -> bytes:
    """The bytes of a file, which may be gzipped."""
    with path.open("rb") as file:
        if not file.peek(len(GZIP_MARK)).startswith(GZIP_MARK):
            return file.read()
        try:
            # The size that a gzip file states cannot be trusted, so unpacking stops at the limit.
            packed, data = gzip.GzipFile(fileobj=file), bytearray()
            while len(data) <= largest_bytes and (block := packed.read(1 << 20)):
                data += block
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                f"{path} is a gzip file that is damaged or cut short ({error}). Copy it again."
            ) from None
    if len(data) > largest_bytes:
        raise InputError(f"{path} unpacks to more than {largest_bytes >> 20} MiB. Split it.")
    if not data:
        raise InputError(f"{path} is empty when unpacked. Save or export it again.")
    return bytes(data)


def _decode(data: bytes, path: Path) -> tuple[str, str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding), encoding
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
        return data.decode(encoding), encoding
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        if b"\0" in data:
            return "\0", "binary"
    encoding = _code_page(data)
    text = data.decode(encoding)
    if example := re.search(r"\w*[^\x00-\x7f°µ²³±]\w*", text):
        warnings.warn(
            f"{path} is not UTF-8 and was read as Windows code page {encoding[2:]}, which gives "
            f"'{example[0]}'. If that is wrong, save the file as UTF-8.",
            InputWarning,
            stacklevel=1,
        )
    return text, encoding


def _code_page(data: bytes) -> str:
    # Western text has its special letters one or two at a time; a detector misjudges so few.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    wording = b"\n".join(line for line in data[: 1 << 20].splitlines() if not line.isascii())
    best = from_bytes(wording, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The content, and the text that it came from."""
    text = read_text(path, _LARGEST_TOML_BYTES)
    too_deep = InputError(f"{path} nests more than {_DEEPEST_TOML} levels deep. Flatten it.")
    try:
        limits.check_text(text)
        content = tomllib.loads(text)
    except SettingError as error:
        raise error.within(path) from None
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path}: {error}. {_toml_remedy(text, str(error))}") from None
    level: list[Any] = [content]
    for _ in range(_DEEPEST_TOML):
        nests = [
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        ]
        level = [value for nest in nests for value in nest]
    if level:
        raise too_deep
    return content, text


def _toml_remedy(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return "Write a Windows path with / or between single quotes."
    if re.search("[\u2018-\u201e]", line):
        return 'Use plain quotes ("), not typographic ones.'
    if "\u00a0" in line:
        return "The line holds a no-break space. Type its spaces again."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point."
    return 'Write each line as key = 1.5 or key = "text", and each key once.'


def check_unpacked_size(archive: zipfile.ZipFile, path: Path, largest_bytes: int) -> None:
    if sum(member.file_size for member in archive.infolist()) > largest_bytes:
        raise InputError(f"{path} unpacks to more than {largest_bytes >> 20} MiB. Split it.")


@contextmanager
def damage_explained(path: Path) -> Iterator[None]:
    """The formats' libraries raise all manner of things for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if "allow_pickle" in str(error) or "Python objects" in str(error):
            raise InputError(
                f"{path} is damaged or holds Python objects, which are never loaded. Save "
                "plain arrays."
            ) from None
        raise InputError(
            f"{path} is damaged, cut short, or not what its name says "
            f"({str(error)[:200] or type(error).__name__}). Copy or export it again."
        ) from None
