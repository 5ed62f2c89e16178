"""Files that labcal 0.1.0 wrote on the simulated rotation bench. They are never made anew."""

import shutil
from pathlib import Path

import pytest

import labcal
from support.lab import errors

FROZEN = Path(__file__).parent / "version-1"
KEYS = ["0.5Hz/+/1", "0.5Hz/+/2", "0.5Hz/-/1", "0.5Hz/-/2"]
# The sensor in their bench file, at 0.5 Hz: resonance at 450 Hz, damping 0.65.
TRUE = 0.081774 / (1 - (0.5 / 450) ** 2 + 2j * 0.65 * 0.5 / 450)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "copy")


def assert_true_within_u(result):
    (point,) = result.points
    relative, degrees = errors(point, TRUE)
    assert abs(relative) < point.U_magnitude_rel < 1e-3
    assert abs(degrees) < point.U_phase_deg < 2


@pytest.mark.parametrize(("name", "count"), [("finished.h5", 4), ("interrupted.h5", 3)])
def test_opens_whole_verifies_and_gives_the_truth(cli, folder, name, count):
    complete = count == len(KEYS)
    with labcal.open_run(folder / name) as run:
        assert [record.key for record in run] == KEYS[:count]
        assert {len(each.values()) for record in run for each in record.channels.values()} == {401}
        assert run.header["recipe"]["sensor"]["serial"] == "0001"
        assert run.notes[-1]["note"] == ("finished" if complete else "stopped")
        assert "the bench is safe" in run.log
    verified = cli("verify", folder / name, "--json").json
    assert verified == {"records": count, "complete": complete, "damaged": []}
    result = labcal.analyse(folder / name)
    assert (result.complete, result.simulated) == (complete, True)
    assert_true_within_u(result)


def test_the_stored_result_is_read_and_names_the_same_raw_data(folder):
    with labcal.open_run(folder / "finished.h5") as run:
        assert_true_within_u(run.result)
        assert run.result.raw_sha256 == labcal.analyse(run).raw_sha256


def test_the_journal_resumes_on_the_bench_that_it_holds(cli, folder):
    path = folder / "interrupted.h5"
    with labcal.open_run(path) as run:
        before = [record.time_utc for record in run]
    assert_true_within_u(labcal.resume(path))
    assert cli("verify", path, "--json").json == {"records": 4, "complete": True, "damaged": []}
    with labcal.open_run(path) as run:
        assert [record.key for record in run] == KEYS
        assert [record.time_utc for record in run][:3] == before
    assert not list(folder.glob("*.journal"))
