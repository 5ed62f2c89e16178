"""How a waveform file is read: what was found, and what the user states instead."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from pydantic import Field

from labcal.settings import Settings, setting

ColumnName = Annotated[int, Field(strict=True, ge=0)] | str  # a number counts from 1


class StatedLayout(Settings):
    header_line: int | None = setting("The line of column titles; 0 if there is none.", None, ge=0)
    first_data_line: int | None = setting("The line of the first sample.", None, ge=1)
    time_column: ColumnName | None = setting(
        "The name or number of the column of times; 0 if none is to be used.", None
    )
    time_unit: str | None = setting("The unit of those times, such as ms.", None)


NOTHING_STATED = StatedLayout()


@dataclass(frozen=True)
class Layout:
    """What is common to the channels of a file, or of one sheet."""

    format: str = ""
    encoding: str | None = None
    separator: str | None = None
    header_line: int | None = None
    units_line: int | None = None
    first_data_line: int | None = None
    other_header_lines: tuple[int, ...] = ()  # those that could be the header too
    date: datetime | None = None  # of the recording, if the samples have no time of their own
