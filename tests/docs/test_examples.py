"""Runs the manual's `console` and `python` blocks, each page in a scratch folder of its own.

- A page starts with `labcal init rotation first` and its `first/run.h5`, unless it makes them.
- A block whose first line is `# NAME.EXT` is a file, and is written under that name.
- A command must exit with 0, or with N if its line ends in `# exit status N`.
- What a test cannot run belongs in a `text` block or an indented one.
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from support.lab import write_toml

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
INIT = "labcal init rotation first"
RUN = "labcal run first/recipe.toml --bench first/bench.toml --out first/run.h5"
SHORT = {
    "rotation": {"frequencies_hz": [0.5, 1], "records": 2, "turns": 2, "samples_per_turn": 500}
    | {"event_angle_deg": 37.2, "axis_angle_deg": 0.43, "meter_skew_s": 45e-6},
    "interferometry": {"frequencies_hz": [16], "acceleration_m_s2": [1], "record_s": 0.2}
    | {"records": 1, "spots": 1, "linearity_m_s2": [0.5, 2]},
    "back-to-back": {"frequencies_hz": [160], "acceleration_m_s2": [50], "records": 2},
    "coil": {"frequencies_hz": [5], "records": 2, "record_s": 2},
    "tachometer": {"speeds_rpm": [300]},
}


def blocks(page):
    """Each one's language, text, and the line on which the text begins."""
    text = page.read_text("utf-8")
    return [
        (found[2], re.sub(f"(?m)^{found[1]}", "", found[3]), text.count("\n", 0, found.start(3)))
        for found in BLOCK.finditer(text)
    ]


PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if any(language in ("console", "python") for language, *_ in blocks(page))
]


def shorten(folder):
    for path in folder.glob("*.toml"):
        if "method" in (recipe := tomllib.loads(path.read_text("utf-8"))):
            recipe["settings"] |= SHORT.get(recipe["method"], {})
            write_toml(path, recipe)


def run_command(cli, line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "labcal", f"{line}: only labcal is run; put this in a text block"
    stated = re.search(r"# exit status (\d+)", line)
    outcome = cli(*arguments)
    assert outcome.status == (int(stated[1]) if stated else 0), f"{line}\n{outcome.err}"
    if "--json" in arguments:
        assert outcome.json
    if "--out" in arguments and not outcome.status:
        assert Path(arguments[arguments.index("--out") + 1]).exists(), line
    if arguments[0] == "init":
        shorten(Path(arguments[2]))


@pytest.fixture
def first(cli, tmp_path_factory):
    """The first calibration's folder, made once."""
    kept = tmp_path_factory.getbasetemp() / "manual"
    if not (kept / "first/run.h5").exists():
        shutil.rmtree(kept, ignore_errors=True)
        kept.mkdir()
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(kept)
            run_command(cli, INIT)
            run_command(cli, RUN)
    return kept / "first"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, cli, first, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    found = blocks(page)
    if not any(language == "console" and INIT in text for language, text, _ in found):
        shutil.copytree(first, "first")
    names = {"__name__": "__main__"}
    for language, text, line in found:
        if named := re.match(r"# ([\w/-]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(compile("\n" * line + text, page, "exec"), names)
        elif language == "console":
            for command in text.replace("\\\n", " ").splitlines():
                if command.strip() and not command.startswith("#"):
                    run_command(cli, command)


@pytest.mark.parametrize("name", ["certificates.md", "uncertainty.md"])
def test_parts_of_a_recipe_fit_the_example(name, cli, first, tmp_path):
    *_, part = (text for language, text, _ in blocks(ROOT / "docs" / name) if language == "toml")
    recipe = tomllib.loads((first / "recipe.toml").read_text("utf-8")) | tomllib.loads(part)
    path = write_toml(tmp_path / "recipe.toml", recipe)
    outcome = cli("check", path, "--bench", first / "bench.toml")
    assert outcome.status == 0, outcome.err


def test_part_of_a_bench_file_fits_the_example(cli, first, tmp_path):
    page = blocks(ROOT / "docs/uncertainty.md")
    part = next(text for language, text, _ in page if language == "toml")
    bench = tomllib.loads((first / "bench.toml").read_text("utf-8")) | tomllib.loads(part)
    outcome = cli("check", first / "recipe.toml", "--bench", write_toml(tmp_path / "b.toml", bench))
    assert outcome.status == 0, outcome.err
