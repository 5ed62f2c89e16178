"""Files in composed layouts are read rightly, or refused with the true cause or the remedy.

LABCAL_LAYOUT_SEEDS=300:3000 tries other seeds. A failure shows each file's first lines.
"""

import os
import re
import warnings
from collections import Counter

import pytest

from support.layouts import FAULTS, SAMPLES, compose

SEEDS = range(*map(int, os.environ.get("LABCAL_LAYOUT_SEEDS", "0:300").split(":")))
OPTIONS = r"--(header-line|first-data-line|time-column|time-unit|units|rate)\b"
# What a warning must say to have named each doubt.
DOUBTS = {
    "the unit of time": r"--time-unit|seconds",
    "where titles end": r"title|--header-line",
    "one column or two": r"comma",
}


def errors(case, found, titled=True):
    """How a result differs from the truth."""
    wrong = []
    if found["samples"] != SAMPLES:
        wrong.append(f"{found['samples']} samples")
    for key, true in (("sample_rate_hz", case.rate_hz), ("frequency_hz", case.frequency_hz)):
        if found[key] != pytest.approx(true, rel=case.rate_rel + 2e-5):
            wrong.append(f"{key} {found[key]:.7g} for {true:.7g}")
    if len(found["channels"]) != len(case.channels):
        return [*wrong, f"channels {[channel['name'] for channel in found['channels']]}"]
    for channel, true in zip(found["channels"], case.channels, strict=True):
        if titled and true.title not in channel["name"]:
            wrong.append(f"name {channel['name']!r} for {true.title!r}")
        if channel["unit"] not in true.units:
            wrong.append(f"unit {channel['unit']!r} for {true.written!r}")
        if channel["amplitude"] != pytest.approx(true.amplitude, rel=1e-3):
            wrong.append(f"amplitude {channel['amplitude']:.5g} for {true.amplitude:.5g}")
    return wrong


def fit(cli, path, options):
    """The result, or None if the file is refused, and all that was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        outcome = cli("fit", path, *options, "--json")
    said = " ".join([*outcome.err.split(), *(str(warning.message) for warning in caught)])
    return None if outcome.status else outcome.json, said.replace(str(path), "FILE")


def judge(cli, case, path):
    """Yields each kind of shortcoming, with its details."""
    found, said = fit(cli, path, case.given)
    if case.fault:
        if not re.search(FAULTS[case.fault], said):
            yield ("fault not named" if found is None else "fault not noticed"), said
        return
    causes = [DOUBTS[doubt] for doubt in case.doubts]
    if found is None:
        if not re.search("|".join([OPTIONS, *causes]), said):
            yield "refused without cause or remedy", said
    elif wrong := errors(case, found):
        # Only a doubt that the file really leaves can excuse a wrong result, and only if named.
        if not any(re.search(cause, said) for cause in causes):
            yield "misread", f"{'; '.join(wrong)}. {said}"
            return
    else:
        return
    if case.unambiguous:
        yield "needs help", said
    options = case.stated if "--rate" in case.stated else case.given + case.stated
    found, said = fit(cli, path, options)
    if wrong := ["refused"] if found is None else errors(case, found, titled=False):
        yield "wrong when stated", f"{' '.join(options)}: {'; '.join(wrong)}. {said}"


def test_composed_layouts(cli, tmp_path):
    cases, findings = [compose(seed) for seed in SEEDS], []
    for case in cases:
        (path := tmp_path / case.name).write_bytes(case.content)
        findings += [(kind, details, case) for kind, details in judge(cli, case, path)]
    counts = Counter(kind for kind, _, _ in findings)
    unambiguous = sum(case.unambiguous for case in cases)
    for kind, details, case in sorted(findings, key=lambda finding: finding[0]):
        print(f"{kind.upper()} ({case.seed}): {details}\n{case.describe()}\n")
    print(f"{len(cases)} files, {unambiguous} unambiguous: {dict(counts)}")

    assert [(kind, case.seed) for kind, _, case in findings if kind != "needs help"] == []
    assert counts["needs help"] <= 0.05 * unambiguous


def test_the_files_are_varied_and_repeatable():
    cases = [compose(seed) for seed in range(300)]
    features = Counter(feature for case in cases for feature in case.features)
    assert len(features) >= 25
    assert min(features.values()) >= 5, features
    assert {case.fault for case in cases} == {None, *FAULTS}
    assert 200 < sum(case.unambiguous for case in cases) < 280
    assert compose(7).lines == cases[7].lines
