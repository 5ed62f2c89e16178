"""One damaged record or note costs only itself, and the result says so."""

import hashlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import labcal
from labcal.analysis.feed import Feed
from labcal.analysis.revision import Revision
from labcal.model.flags import Severity
from labcal.store.results import read_result
from labcal.store.verification import verify
from support.interrupting import stopped_after, stopping_at

FROZEN = Path(__file__).parent
SENSITIVITY = 1.012e-12  # of the simulated back-to-back sensor, far below its resonance


@pytest.fixture
def shaker(lab):
    """Record 1 is the reference's calibration; 2 and 3 are at 80 Hz, and 5 and 6 at 160 Hz.

    Records 4 and 7 have the drive off.
    """
    return lab("back-to-back").shake({80: 20, 160: 20}, records=2)


def flip(path, dataset):
    with h5py.File(path) as file:
        offset = file[dataset].id.get_offset()
    data = bytearray(path.read_bytes())
    data[offset + 20] ^= 1
    path.write_bytes(data)


def ruin_description(path, name):
    with h5py.File(path, "r+") as file:
        file["records"][name].attrs["description"] = np.bytes_(b"ruined")


def rewrite(path, name, edit):
    """As a script would that knows the format, with the text's own digest renewed."""
    with h5py.File(path, "r+") as file:
        content = json.loads(file[name][()])
        edit(content)
        del file[name]
        file[name] = np.bytes_(text := json.dumps(content).encode())
        file[name].attrs["sha256"] = np.bytes_(hashlib.sha256(text).hexdigest())


def severities(result):
    return [[f.severity for f in point.flags if f.code == "damaged"] for point in result.points]


@pytest.mark.parametrize(
    "damage",
    [lambda path: flip(path, "records/000006/sensor"), lambda p: ruin_description(p, "000006")],
)
def test_a_record_of_a_finished_run(shaker, cli, damage):
    whole = shaker.run()
    damage(shaker.out)
    result = labcal.analyse(shaker.out)
    assert result.points[0] == whole.points[0]
    assert severities(result) == [[], [Severity.NOTE]]
    assert "record 000006" in result.warnings[0]
    shaker.assert_covered(result)
    key = "series1/spot1/point/160Hz/2"
    assert cli("records", shaker.out, "--json").json[5]["key"] == key
    assert labcal.analyse(shaker.out, exclude={key: "damaged"}).excluded == {key: "damaged"}
    assert cli("report", shaker.out, "--out", shaker.folder / "run.csv").status == 0
    with labcal.open_run(shaker.out) as run, pytest.raises(labcal.IntegrityError):
        list(run)


@pytest.mark.parametrize("damage", [lambda part: part.write_bytes(b"ruined"), Path.unlink])
@pytest.mark.parametrize(("number", "flagged"), [(2, [1, 0]), (5, [0, 1])])
def test_a_record_of_a_journal(shaker, damage, number, flagged):
    stopped_after(shaker, 3)
    damage(shaker.folder / f"run.h5.journal/{number:06}.h5")
    assert [len(each) for each in severities(labcal.analyse(shaker.out))] == flagged
    shaker.assert_within(labcal.resume(shaker.out), 2e-3, 0.1)
    assert verify(shaker.out)["damaged"] == []


def test_a_record_that_is_damaged_while_the_run_goes_on(shaker):
    def ruin(event):
        if event["event"] == "record" and event["number"] == 4:
            (shaker.folder / "run.h5.journal/000002.h5").write_bytes(b"ruined")

    result = shaker.run(on_event=ruin)
    assert severities(result) == severities(labcal.analyse(shaker.out)) == [[Severity.NOTE], []]
    assert (shaker.folder / "run.h5.damaged-000002").read_bytes() == b"ruined"
    assert [each.split(":")[0] for each in verify(shaker.out)["damaged"]] == ["record 000002"]


def test_a_set_up_record_casts_doubt_on_every_point(lab):
    lab = lab().short(records=1)
    del lab.settings["meter_skew_s"]
    lab.run()
    flip(lab.out, "records/000003/sensor")
    assert severities(labcal.analyse(lab.out)) == [[Severity.WARNING]]


def test_a_set_up_record_that_the_method_needs_is_named_as_the_cause(lab):
    lab = lab().short(records=1)
    del lab.settings["event_angle_deg"]
    lab.run()
    flip(lab.out, "records/000001/event")
    with labcal.open_run(lab.out) as run:
        job = Revision().job(run)
        feed = Feed(run, job, Revision())
        cause = pytest.raises(labcal.IntegrityError, match="without record event-angle")
        with cause, feed.blaming_damage():
            job.method.analyse(job.recipe, feed)
    lab.assert_covered(labcal.analyse(lab.out, {"event_angle_deg": 37.2}))


def test_a_reference_is_read_again_only_from_the_same_file(shaker):
    whole = shaker.run()
    ruin_description(shaker.out, "000001")
    result = labcal.analyse(shaker.out)
    assert (result.points, "read again" in result.warnings[0]) == (whole.points, True)
    reference = shaker.folder / "reference.csv"
    reference.write_text(reference.read_text().replace("13.018", "14.018"))
    result = labcal.analyse(shaker.out)
    assert [point.magnitude for point in result.points] == [None, None]
    assert severities(result) == [[Severity.WARNING]] * 2


def test_a_reference_is_copied_again_on_resuming(shaker):
    stopped_after(shaker, 1)
    (shaker.folder / "run.h5.journal/000001.h5").write_bytes(b"ruined")
    reference = shaker.folder / "reference.csv"
    text = reference.read_text()
    reference.write_text(text.replace("13.018", "14.018"))
    with pytest.raises(labcal.IntegrityError, match="has changed since"):
        labcal.resume(shaker.out)
    reference.write_text(text)
    shaker.assert_within(labcal.resume(shaker.out), 2e-3, 0.1)


def test_a_note_of_a_journal(shaker):
    stopped_after(shaker, 2)
    (shaker.folder / "run.h5.journal/note-000001.h5").write_bytes(b"ruined")
    assert "note-000001" in labcal.analyse(shaker.out).warnings[1]
    result = labcal.resume(shaker.out)
    shaker.assert_within(result, 2e-3, 0.1)
    assert sorted(labcal.analyse(shaker.out).warnings) == sorted(result.warnings)
    assert (shaker.folder / "run.h5.damaged-note-000001").read_bytes() == b"ruined"


@pytest.fixture
def resumed(tmp_path):
    """A run with a check record, an index and a seal. It is never made anew."""
    return Path(shutil.copy(FROZEN / "version-1-checked/resumed.h5", tmp_path))


def test_the_frozen_journal_whose_records_name_their_run_is_resumed(tmp_path):
    run = shutil.copytree(FROZEN / "version-1-checked", tmp_path / "copy") / "interrupted.h5"
    assert verify(run) == {"records": 2, "complete": False, "damaged": []}
    assert labcal.resume(run).points[0].magnitude == pytest.approx(SENSITIVITY, rel=2e-3)


def test_the_frozen_run_keeps_its_check_record_out_of_the_result(resumed):
    assert verify(resumed) == {"records": 3, "complete": True, "damaged": []}
    with labcal.open_run(resumed) as run:
        assert [record.key for record in run.checks] == [run[1].key]
        assert "checked" in [note["note"] for note in run.notes]
    assert labcal.analyse(resumed).points[0].magnitude == pytest.approx(SENSITIVITY, rel=2e-3)


@pytest.mark.parametrize(
    "part", ["notes", "digests", "index", "log", "result", "checks/check-000001/sensor"]
)
def test_any_other_part_of_a_finished_run(resumed, part):
    whole = labcal.analyse(resumed)
    flip(resumed, part)
    assert len(verify(resumed)["damaged"]) == 1
    for result in (labcal.analyse(resumed), labcal.resume(resumed)):
        assert result.complete
        assert result.points[0].magnitude == pytest.approx(whole.points[0].magnitude)


def test_a_record_of_a_run_without_an_index(tmp_path):
    path = Path(shutil.copy(FROZEN / "version-1/finished.h5", tmp_path))
    flip(path, "records/000002/sensor")
    assert severities(labcal.analyse(path)) == [[Severity.NOTE]]
    ruin_description(path, "000002")
    assert severities(labcal.analyse(path)) == [[Severity.WARNING]]


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("header", lambda header: header["recipe"]["sensor"].update(serial="0777")),
        ("header", lambda header: header.update(simulated=False)),
        ("digests", lambda digests: digests.popitem()),
        ("result", lambda result: result["sensor"].update(serial="0777")),
        ("result", lambda result: result["points"][0].update(magnitude=1)),
        ("notes", lambda notes: notes.pop(0)),
    ],
)
def test_a_text_that_was_replaced_with_its_digest(resumed, name, edit):
    rewrite(resumed, name, edit)
    assert verify(resumed)["damaged"]
    assert any("changed after the run" in each for each in labcal.analyse(resumed).warnings)


def test_a_replaced_header_of_an_old_run_or_a_journal(shaker, tmp_path):
    old = Path(shutil.copy(FROZEN / "version-1/finished.h5", tmp_path))
    stopped_after(shaker, 1)
    for run, file in ((old, old), (shaker.out, shaker.folder / "run.h5.journal/header.h5")):
        rewrite(file, "header", lambda header: header.update(simulated=False))
        assert [each[:6] for each in verify(run)["damaged"]] == ["header"]


def journal_of(lab, records):
    return stopped_after(lab, records).out.with_name(lab.out.name + ".journal")


def another_journal(lab):
    own, lab.out = lab.out, lab.out.with_name("other.h5")
    other, lab.out = journal_of(lab, 3), own
    return other


@pytest.mark.parametrize("name", ["000003", "000004"])
def test_a_record_of_another_run_is_not_used(shaker, name):
    shutil.copy(another_journal(shaker) / f"{name}.h5", journal_of(shaker, 2))
    assert verify(shaker.out)["damaged"] == [f"record {name}: belongs to another run"]
    shaker.assert_covered(labcal.resume(shaker.out))


def test_a_journal_with_another_header_is_not_resumed(shaker):
    shutil.copy(another_journal(shaker) / "header.h5", journal_of(shaker, 2))
    with pytest.raises(labcal.IntegrityError, match="header"):
        labcal.resume(shaker.out)


def test_a_damaged_index_accuses_nothing(shaker):
    index = journal_of(shaker, 2) / "index.txt"
    index.write_text(index.read_text().replace('"sha256": "', '"sha256": "0'))
    assert verify(shaker.out)["damaged"] == []


def test_an_edited_result_is_not_passed_on(shaker):
    shaker.run()
    rewrite(shaker.out, "result", lambda result: result["points"][0].update(magnitude=2e-12))
    with pytest.raises(labcal.IntegrityError, match="changed after the run"):
        read_result(shaker.out)
    assert labcal.resume(shaker.out).points[0].magnitude == pytest.approx(SENSITIVITY, rel=2e-3)


def test_an_accepted_change_outlasts_a_damaged_note(shaker):
    journal = journal_of(shaker, 1)
    shaker.truth["sensor"]["sensor"]["sensitivity"] *= 1.028
    shaker.files()
    with pytest.raises(labcal.StoppedError):
        labcal.resume(shaker.out, accept_change=True, **stopping_at(4))
    next(p for p in journal.glob("note-*") if b'"changed"' in p.read_bytes()).unlink()
    for point in labcal.analyse(shaker.out).points:
        assert [flag.code for flag in point.flags].count("bench-changed") == 1
