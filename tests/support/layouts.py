"""Text files of sines in layouts composed at random, with the truth about each.

`python tests/support/layouts.py SEED ...` prints the first lines of those files.
"""

import gzip
import sys
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

SAMPLES = 160
TITLES = [
    ["sensor", "reference", "drive"],
    ["CH1", "CH2", "CH4"],
    ["Prüfling", "Normal", "Erreger"],
    ["ai0", "ai1", "ai7"],
    ["OUT", "REF", "MON"],
    ["Channel A", "Channel B", "Channel C"],
    ["Sensor under test", "Reference", "Coil drive"],
]
# As written: the factor to the unit reported, and the names that this unit may have.
UNITS = {
    "V": (1, ["V"]),
    "Volt": (1, ["V"]),
    "volts": (1, ["V"]),
    "mV": (1e-3, ["V"]),
    "millivolts": (1e-3, ["V"]),
    "µV": (1e-6, ["V"]),
    "uV": (1e-6, ["V"]),
    "g": (1, ["g"]),
    "m/s^2": (1, ["m/s^2"]),
    "m/s²": (1, ["m/s²", "m/s^2"]),
    "mm/s": (1, ["mm/s"]),
    "counts": (1, ["counts", "count"]),
    "Pa": (1, ["Pa"]),
    "": (1, ["V", "", None]),
}
TIME_UNITS = {
    "s": (1, ["s", "s", "sec", "seconds"]),
    "ms": (1e-3, ["ms", "ms", "msec", "milliseconds"]),
    "us": (1e-6, ["us", "µs", "microseconds"]),
}
HEADINGS = [
    ["Bench 2, morning"],
    ["Shaker run; second try"],
    ["Bench 4", "afternoon"],
    ["Date", "2025-04-09", "08:15:42"],
    ["Wednesday, April 9, 2025"],
    ["09.04.2025", "08:15"],
    ["Prüfstand 3, 20 °C"],
    ["Recorder export"],
]
SETTINGS = [
    ["Operator", "Kim"],
    ["Record Length", str(SAMPLES)],
    ["Trigger level", "0.25", "V"],
    ["Temperature", "23.1", "°C"],
    ["Gain", "10"],
    ["Low-pass filter", "400", "Hz"],
    ["Serial number", "40117"],
    ["Coupling", "DC"],
]
CHANNEL_SETTINGS = [("Range", "10"), ("Coupling", "AC"), ("Offset", "0.0"), ("Filter", "off")]
# What a message must say to have named each fault.
FAULTS = {
    "missing sample": r"steps? by|gap|missing|jump",
    "missing title": r"title|--header-line",
    "contradicting rate": r"(rate|interval|Hz).*(Hz|time)",
}


class Channel(NamedTuple):
    title: str  # empty if the file has no header
    column: int
    written: str
    amplitude: float
    units: list[str | None]


@dataclass
class Case:
    seed: int
    rate_hz: float
    frequency_hz: float
    rate_rel: float = 1e-5  # how well the file's digits give the rate
    channels: list[Channel] = field(default_factory=list)
    features: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # what a careful person would have to ask
    fault: str | None = None
    given: list[str] = field(default_factory=list)  # options for what the file does not say
    stated: list[str] = field(default_factory=list)  # options that state the whole layout
    lines: list[str] = field(default_factory=list)
    name: str = ""
    content: bytes = b""

    @property
    def unambiguous(self):
        return not self.doubts and not self.fault

    def describe(self):
        top = next(n for n in range(len(self.lines)) if self.lines[n] == self.first_row) + 3
        notes = [*self.features, *(f"doubt: {d}" for d in self.doubts), self.fault or "sound"]
        head = f"seed {self.seed}: {self.rate_hz:g} Hz; {', '.join(notes)}; {' '.join(self.given)}"
        shown = [f"{n:5} {line!r}" for n, line in enumerate(self.lines, 1)]
        return "\n".join([head, *shown[:top], "      ...", shown[-1]])

    @property
    def first_row(self):
        return self.lines[int(self.stated[self.stated.index("--first-data-line") + 1]) - 1]


class Column(NamedTuple):
    title: str
    unit: str
    cells: list[str]


class Composer:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        rate_hz = self.pick([204.8, 250, 1000, 2000, 2560, 5120, 12800, 48000, 100000])
        self.case = Case(seed, rate_hz, rate_hz * self.random.uniform(0.03, 0.07))
        self.separator, self.mark = self.pick(
            [",.", ",.", ",.", ";,", ";.", "\t.", "\t,", " .", " .", " ,", ",,"]
        )
        self.spaces = self.separator == " "
        self.aligned = self.spaces and self.chance(0.6)
        self.quoted = not self.aligned and self.chance(0.12)
        self.trailing = not self.spaces and self.chance(0.12)
        self.header = self.chance(0.87)
        self.unit_form = self.header and self.pick(
            ["{} ({})", "{} ({})", "{} [{}]", "{}[{}]", "{} in {}", "{}_{}", "row", "row", ""]
        )
        self.axis = self.pick(["time"] * 5 + ["untitled", "each", "index", "none", "none"])
        if not self.header and self.axis in ("time", "each"):
            self.axis = "untitled"
        self.timed = self.axis in ("time", "each", "untitled")
        self.time_unit = self.pick(["s", "s", "ms", "us"])
        self.says_time_unit = bool(self.unit_form) and self.axis in ("time", "each")
        if self.axis in ("time", "each") and not self.unit_form:
            self.time_unit = "s"  # a bare "time" is in seconds
        self.coarse = self.timed and self.chance(0.2)
        self.says_rate = self.chance(0.3 if self.timed else 0.7)
        if self.chance(0.14):
            self.choose_fault()

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def some(self, choices, most):
        order = self.random.permutation(len(choices))
        return [choices[n] for n in order[: self.random.integers(1, most + 1)]]

    def chance(self, probability, feature=None):
        happens = self.random.random() < probability
        if happens and feature:
            self.case.features.append(feature)
        return happens

    def number(self, value, form):
        return format(value, form).replace(".", self.mark)

    def choose_fault(self):
        """Only a fault that the file itself shows."""
        faults = []
        if self.axis in ("time", "each"):
            faults += ["missing sample", "contradicting rate"]
        if self.axis == "index" and self.header:
            faults += ["missing sample"]
        if self.header and not self.spaces and self.axis != "none":
            faults += ["missing title"]
        if faults:
            self.case.fault, self.coarse = self.pick(faults), False
            self.says_rate |= self.case.fault == "contradicting rate"

    def axis_column(self, counts):
        case = self.case
        if self.axis == "index":
            first = self.pick([0, 1])
            title = self.pick(["index", "Sample", "n", "No."])
            return Column(title, "", [str(n + first) for n in counts])
        seconds, spellings = TIME_UNITS[self.time_unit]
        step = 1 / case.rate_hz / seconds
        times = (counts + self.pick([0, 0, -40, 1000])) * step
        form = self.pick([".9e", ".10g", f".{max(0, 6 - int(np.log10(step)))}f"])
        if self.coarse:
            decimals = -int(np.floor(np.log10(3 * step)))
            times, form = times.round(decimals) + 0.0, f".{max(decimals, 0)}f"
            case.rate_rel = 10.0**-decimals / (step * SAMPLES)
            case.features.append("coarse times")
        title = self.pick(["time", "Time", "t", "TIME"])
        if self.says_time_unit:
            title = self.pick([title, title, "Zeit", "Elapsed", "X"])
        if self.axis == "untitled":
            title = self.pick(["X", "axis", "Abscissa"])
        unit = self.pick(spellings) if self.says_time_unit else ""
        return Column(title, unit, [self.number(time, form) for time in times])

    def columns(self, shift):
        case, counts = self.case, np.arange(SAMPLES)
        if case.fault == "missing sample":
            counts = np.delete(counts, self.random.integers(20, SAMPLES - 20))
        axis = None if self.axis == "none" else self.axis_column(counts)
        form, columns = self.pick([".6e", ".5f", ".7g", "+.4E"]), []
        for n, title in enumerate(self.pick(TITLES)[: self.pick([1, 2, 2, 3])]):
            if axis and (n == 0 or self.axis == "each"):
                columns.append(axis)
            written = self.pick(["V", "mV"] * 3 + list(UNITS)[:-1]) if self.unit_form else ""
            if self.unit_form == "{}_{}" and written not in ("V", "mV", "uV", "g", "counts"):
                written = "mV"
            factor, units = UNITS[written]
            size = (n + self.random.uniform(0.4, 0.9)) * (1 if factor == 1 else 100)
            size *= 9000 if written == "counts" else 1
            angles = 2 * np.pi * case.frequency_hz * counts / case.rate_hz
            values = size * (np.cos(angles + self.random.uniform(0, 6)) + 0.1)
            cells = [self.number(v, ".0f" if written == "counts" else form) for v in values]
            columns.append(Column(title, written, cells))
            title = title if self.header else ""
            case.channels.append(
                Channel(title, len(columns) + shift, written, size * factor, units)
            )
        return columns

    def rate_setting(self):
        case = self.case
        rate_hz = case.rate_hz * (self.pick([1.25, 0.5, 1.04]) if self.contradicts else 1)
        if self.chance(0.55, "rate line"):
            key = self.pick(["Sample rate", "Sampling rate", "Sampling frequency", "SampleRate"])
            unit, size = self.pick([("Hz", 1), ("Hz", 1), ("kHz", 1e3), ("S/s", 1), ("kS/s", 1e3)])
            value, form = rate_hz / size, "#.7g" if self.contradicts else ".10g"
        else:
            case.features.append("interval line")
            key = self.pick(["Sample interval", "Sampling interval", "dt", "Sample period"])
            unit, size = self.pick([("s", 1), ("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6)])
            value, form = 1 / rate_hz / size, ".8e"
            if not self.contradicts and self.chance(0.25, "rounded interval"):
                form, case.rate_rel = ".4g", max(case.rate_rel, 5e-4)
        text = self.number(value, form)
        forms = [[key, text, unit], [key, f"{text} {unit}"], [f"{key} ({unit})", text]]
        return self.pick(forms + [[key, text]] * (unit in ("Hz", "s")))

    @property
    def contradicts(self):
        return self.case.fault == "contradicting rate"

    def settings(self, most):
        return [[cell.replace(".", self.mark) for cell in row] for row in self.some(SETTINGS, most)]

    def row(self, cells, titles=False):
        if self.aligned:
            width = 34 if max(map(len, self.titles)) > 17 else 20
            return "".join(cell.rjust(width) for cell in cells)
        quote = self.quoted and titles
        texts = [
            f'"{cell}"' if quote or (self.separator in cell and not self.spaces) else cell
            for cell in cells
        ]
        return self.separator.join(texts + [""] * self.trailing)

    def setting(self, cells, comment):
        if self.spaces or self.in_words:
            return f"{comment}{cells[0]}{self.equals}{' '.join(cells[1:])}"
        return comment + self.row(cells)

    def title_row(self, columns):
        case, in_titles = self.case, self.unit_form not in ("row", "", False)
        titles = [
            self.unit_form.format(c.title, c.unit) if in_titles and c.unit else c.title
            for c in columns
        ]
        if self.header and self.spaces and not (self.aligned or self.quoted):
            # Units in brackets show where each title ends; single spaces alone do not.
            bracketed = all(title[-1] in ")]" or " " not in title for title in titles)
            if len(titles) > 1 and not bracketed:
                case.doubts.append("where titles end")
        if case.fault == "missing title":
            del titles[self.random.integers(1, len(titles))]
        return titles

    def compose(self):
        case, doubts = self.case, self.case.doubts
        sound = not self.spaces and case.fault != "missing title"
        beside = sound and self.chance(0.14) and self.pick(["left", "right"])
        shift = 3 if beside == "left" else 0
        columns = self.columns(shift)
        self.titles = self.title_row(columns)
        self.in_words, self.equals = self.chance(0.3), self.pick([": ", ": ", " = "])
        comment = self.pick(["# ", "#", "% ", "// ", "* "]) if self.chance(0.3, "comments") else ""
        rule = self.pick("--=") * 40

        places = {"above": [], "below": [], "under": [], "beside": []}
        for place, probability in (("above", 0.45), ("below", 0.2 * self.header), ("under", 0.12)):
            if self.chance(probability, f"settings {place}"):
                places[place] = self.settings(3)
        if beside:
            case.features.append(f"settings {beside}")
            places["beside"] = self.settings(4)
        if self.says_rate:
            rows = self.pick([rows for rows in places.values() if rows] or [places["above"]])
            rows.insert(self.random.integers(len(rows) + 1), self.rate_setting())

        def flanked(cells, setting=()):
            flank = [*setting, "", "", ""][:3]
            return {"left": flank + cells, "right": [*cells, "", *flank]}.get(beside, cells)

        lines = case.lines
        if self.chance(0.45, "headings"):
            lines += [comment + self.separator.join(cells) for cells in self.some(HEADINGS, 2)]
        lines += [self.setting(cells, comment) for cells in places["above"]]
        if lines and self.chance(0.4):
            lines.append(self.pick(["", "", comment + rule]))
        if self.header:
            mark = comment if not beside and self.chance(0.5) else ""
            lines.append(mark + self.row(flanked(self.titles), titles=True))
            if "where titles end" not in doubts:
                case.stated += ["--header-line", str(len(lines))]
            if self.unit_form == "row":
                form = self.pick(["{}", "{}", "({})", "[{}]"])
                units = [form.format(column.unit or "-") for column in columns]
                lines.append(mark + self.row(flanked(units), titles=True))
                case.features.append("row of units")
            if places["below"] and self.axis in ("time", "index") and not beside:
                for key, value in self.some(CHANNEL_SETTINGS, 2):
                    values = [value.replace(".", self.mark)] * (len(columns) - 1)
                    lines.append(mark + self.row([key, *values]))
            lines += [self.setting(cells, comment) for cells in places["below"]]
            if self.chance(0.2, "rule"):
                lines.append(mark + self.pick([rule, self.row(flanked(["-----"] * len(columns)))]))
        if "--header-line" not in case.stated:
            case.stated += ["--header-line", "0"]
        case.stated += ["--first-data-line", str(len(lines) + 1)]
        for n, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
            lines.append(self.row(flanked(list(cells), *places["beside"][n : n + 1])))
        if places["under"]:
            lines += [self.pick(["", comment + rule])]
            lines += [self.setting(cells, comment) for cells in places["under"]]

        self.state(shift)
        self.encode()
        case.features += [f"axis {self.axis}"] + ["no header"] * (not self.header)
        return case

    def state(self, shift):
        case, rate = self.case, ["--rate", str(self.case.rate_hz)]
        if self.axis == "untitled" and not self.says_rate:
            if self.chance(0.5):
                case.given += rate
            else:
                case.doubts.append("the unit of time")
        if not self.timed and not self.says_rate:
            case.given += rate
        if self.timed:
            case.stated += ["--time-column", str(shift + 1), "--time-unit", self.time_unit]
        else:
            case.stated += rate
        for channel in case.channels:
            case.stated += ["--channel", str(channel.column)]
            if channel.written:
                case.stated += ["--units", f"{channel.column}={channel.written}"]
        alone = self.axis == "none" and len(case.channels) == 1
        if alone and self.mark == "," and self.separator != "," and not self.header:
            case.doubts.append("one column or two")

    def encode(self):
        case = self.case
        encoding = self.pick(["utf-8"] * 3 + ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
        newline = self.pick(["\n", "\r\n", "\r\n", "\r"])
        case.content = (newline.join(case.lines) + newline).encode(encoding)
        case.name = f"{case.seed}.{self.pick(['csv', 'txt', 'dat', 'asc'])}"
        case.features.append(encoding)
        if self.chance(0.1, "gzip"):
            case.content = gzip.compress(case.content)
            case.name += self.pick([".gz", ".gz", ""])


def compose(seed):
    return Composer(seed).compose()


if __name__ == "__main__":
    for word in sys.argv[1:]:
        print(compose(int(word)).describe())
