"""A table gives the same numbers however it was saved, or a message that names the cause."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcal.errors import InputError, InputWarning
from labcal.readers.alignment import align
from labcal.readers.budget_table import read_budget
from labcal.readers.formats import read_waveforms
from labcal.readers.text import read_toml
from labcal.readers.waveform import find_trace

FORMS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
        ),
        "marks": st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
        "title": st.booleans(),
        "empty_rows": st.booleans(),
        "trailing": st.booleans(),
        "quoted": st.booleans(),
        "case": st.sampled_from([str, str.upper, str.title]),
    }
)
pytestmark = pytest.mark.filterwarnings("ignore::labcal.errors.InputWarning")


def save(path, header, rows, form):
    delimiter, mark = form["marks"]

    def line(cells):
        texts = [c if isinstance(c, str) else f"{c:.10g}".replace(".", mark) for c in cells]
        texts = [f'"{t}"' if form["quoted"] or delimiter in t else t for t in texts]
        return delimiter.join(texts + [""] * form["trailing"])

    lines = [line(map(form["case"], header)), *map(line, rows)]
    if form["empty_rows"]:
        lines[3:3] = ["", delimiter * (len(header) - 1)]
        lines.append("")
    if form["title"]:
        lines[:0] = [line(["Prüfstand 3, 20 °C"]), line(["Operator", "7"]), ""]
    path.write_bytes((form["newline"].join(lines) + form["newline"]).encode(form["encoding"]))
    return path


def read(path, *names, rate_hz=None):
    traces = read_waveforms(path)
    aligned = align({name: find_trace(traces, name, path) for name in names}, rate_hz)
    return aligned.rate_hz, *(channel.values() for channel in aligned.channels.values())


@given(form=FORMS, seed=st.integers(0, 1000), milli=st.booleans())
def test_waveform_in_every_form(tmp_path, form, seed, milli):
    volts = np.random.default_rng(seed).normal(0, 2, (2, 30)).round(6)
    header = ["time (ms)", "out (mV)", "drive [mV]"] if milli else ["time", "out", "drive"]
    rows = np.vstack([np.arange(30) / 400, volts]).T * (1000 if milli else 1)
    rate_hz, *values = read(save(tmp_path / "w.csv", header, rows, form), "out", "drive")
    assert rate_hz == pytest.approx(400, rel=1e-12)
    np.testing.assert_allclose(values, volts, rtol=1e-12)


@given(form=FORMS)
def test_budget_in_every_form(tmp_path, form):
    header = ["source", "value", "distribution", "k", "sensitivity", "dof"]
    rows = [
        ["Dämpfung; 1,5 µm", 0.25, form["case"]("normal"), 2, -1.5e-7, 30],
        ["007", 1234.5, "u-shaped", "", 1, ""],
        ["=1+1", 3, "rectangular", "", 1, ""],
    ]
    found = read_budget(save(tmp_path / "b.csv", header, rows, form))
    assert [(row.source, row.value, row.sensitivity, row.dof) for row in found] == [
        ("Dämpfung; 1,5 µm", 0.25, -1.5e-7, 30),
        ("007", 1234.5, 1, None),
        ("=1+1", 3, 1, None),
    ]


@pytest.mark.parametrize(
    ("text", "name", "rate_hz", "values"),
    [
        ("t,x\ns,mV\n0,1\n0.5,2\n1,3\n", "x", 2, [1e-3, 2e-3, 3e-3]),
        ("t,x\n-,-\n0,1\n0.5,2\n1,3\n", "x", 2, [1, 2, 3]),
        ("# t x\n0.0  1.5\n0.5  2.5\n1.0  -3\n", "x", 2, [1.5, 2.5, -3]),
        ("Sample rate: 2 kHz\nx\n1,5\n2,25\n-3\n", "x", 2000, [1.5, 2.25, -3]),
        ("sep=;\ntime_us;x\n0;1.234,5\n10;\u22122\n20;3\n", "x", 1e5, [1234.5, -2, 3]),
        ("x-axis,1,2\nsecond,Volt,Volt\n0,1,4\n0.1,2,5\n0.2,3,6\n", "2", 10, [4, 5, 6]),
        ("t,V,V\n0,1,4\n0.1,2,5\n0.2,3,6\n", "V #2", 10, [4, 5, 6]),
        (
            "when,x\n" + "".join(f"2024-05-31T14:00:0{n / 4}Z,{n}\n" for n in range(3)),
            "x",
            4,
            [0, 1, 2],
        ),
    ],
)
def test_other_layouts(tmp_path, text, name, rate_hz, values):
    (path := tmp_path / "w.txt").write_text(text, encoding="utf-8")
    found_hz, found = read(path, name)
    assert (found_hz, found.tolist()) == (pytest.approx(rate_hz), pytest.approx(values))


def ramp(skip=(), form="{n},{n}"):
    return "".join(form.format(n=n, t=n / 10) + "\n" for n in range(40) if n not in skip)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,x\n" + ramp([17], "{t},{n}"), "line 19: the time steps by 0.2"),
        ("index,x\n" + ramp([17]), "line 19: the time steps by 2"),
        ("t,x\n" + ramp() + ramp(), "line 42"),
        ("y,x\n" + ramp().replace("\n7,7", "\n7,"), "line 9: x: the cell is empty"),
        ("y,x\n" + ramp().replace("0,0", "0,", 1), "line 2"),
        ("y,x\n" + ramp().replace("\n7,7", "\n7,#DIV/0!"), "line 9: x: '#DIV/0!' is not a number"),
        ("y,x\n" + ramp().replace("\n7,7", "\n7,NaN"), "line 9: x is NaN"),
        ("y,x\n" + ramp().replace("\n7,7", "\n7,7,5"), "line 9: more numbers"),
        ("x\n" + ramp(form="{t}").replace("0.7", ""), "a sample may be missing"),
        ("y;x\n1.104;2\n3;4\n", "1.104 could hold a decimal mark or a thousands separator"),
        ("y\tx\n1,104\t2\n3\t4\n", "1,104 could hold"),
        ("y;x\n0.5;0,5\n3;4\n", "both decimal points"),
        ("12,5\n7,25\n9,5\n", "two numbers, or one with a decimal comma"),
        ("y,x\n" + ramp(form="{n},{t:.4f}")[:-4], "ends in the middle of a line"),
        ("y,z\n1,2\n3,4\n", "no channel 'x'. It has: 'y', 'z'"),
    ],
)
def test_nothing_is_closed_up_or_guessed(tmp_path, text, cause):
    (path := tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(path, "x", rate_hz=10)


def test_rate_that_contradicts_the_file_is_refused(tmp_path):
    (path := tmp_path / "w.csv").write_text("t,x\n" + ramp(form="{t},{n}"))
    with pytest.raises(InputError, match="the file has 10 Hz"):
        read(path, "x", rate_hz=10.1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_toml_from_notepad(tmp_path, encoding):
    (path := tmp_path / "r.toml").write_bytes('name = "Prüfstand"\r\nn = 1\r\n'.encode(encoding))
    assert read_toml(path)[0] == {"name": "Prüfstand", "n": 1}


def test_code_page_is_named(tmp_path):
    (path := tmp_path / "r.toml").write_bytes('name = "Вибростенд номер три"'.encode("cp1251"))
    with pytest.warns(InputWarning, match="code page 1251"):
        assert read_toml(path)[0] == {"name": "Вибростенд номер три"}


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (r'file = "C:\data\x.csv"', "single quotes"),
        ("g = 9,81", "decimal point"),
        ("a = " + "[" * 5000 + "]" * 5000, "levels deep"),
        ("a" + ".a" * 30 + " = 1", "levels deep"),
    ],
    ids=["path", "comma", "brackets", "dots"],
)
def test_toml_mistakes(tmp_path, text, remedy):
    (path := tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=remedy):
        read_toml(path)
