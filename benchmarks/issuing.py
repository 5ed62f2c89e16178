"""The register under load.

python benchmarks/issuing.py together [CERTIFICATES]    two processes issue at once
python benchmarks/issuing.py kills [--every N]          a kill before each write
python benchmarks/issuing.py search [RUNS]              a large register against one of 100 runs
"""

import argparse
import math
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path

from timing import best_s, example, show

import labcal
from labcal import api
from labcal.store.journal import Journal

RUNS_OF_A_SENSOR, RUNS_IN_A_FOLDER = 5, 100
WRITES = {"os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.chmod"}


def measured(folder):
    settings = {"frequencies_hz": [160], "acceleration_m_s2": [20], "records": 1, "record_s": 0.05}
    labcal.run(*example(folder, "back-to-back", **settings), run := folder / "run.h5")
    return run


def issue(run, workspace):
    return labcal.issue(run, approved_by="Head of laboratory", workspace=workspace).number


def whole_certificates(workspace):
    """Their numbers; or None if any folder is not whole, or the register tells of a problem."""
    found = labcal.certificates(workspace)
    folders = [Path(each["folder"]) for each in found["certificates"]]
    if found["warnings"] or any(api.verify(folder)["damaged"] for folder in folders):
        return None
    return sorted(each["number"] for each in found["certificates"])


def is_series(numbers):
    return numbers is not None and [int(n[-4:]) for n in numbers] == [*range(1, len(numbers) + 1)]


def together(folder, total):
    run, workspace = measured(folder / "bench"), folder / "records"
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        given = list(pool.map(issue, [run] * total, [workspace] * total))
    listed = whole_certificates(workspace)
    shutil.rmtree(workspace / "index")
    met = sorted(given) == listed == whole_certificates(workspace) and is_series(listed)
    show(f"Different numbers on {total} certificates", len(set(given)), "all, with no gap", met)


def issue_until_killed(run, workspace, last):
    writes, connect = count(1), sqlite3.connect

    def before_writing():
        if next(writes) == last:
            os._exit(9)

    def audit(event, arguments):
        opens = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (opens or event in WRITES) and str(workspace) in str(arguments[0]):
            before_writing()

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(lambda sql: "COMMIT" in sql and before_writing())
        return connection

    sqlite3.connect = traced
    sys.addaudithook(audit)
    issue(run, workspace)


def kills(folder, every):
    run, outcomes = measured(folder / "bench"), []
    for last in count(every, every):
        workspace = folder / f"records-{last}"
        process = get_context("spawn").Process(
            target=issue_until_killed, args=(run, workspace, last)
        )
        process.start()
        process.join()
        if process.exitcode != 9:
            break
        left = whole_certificates(workspace)
        issue(run, workspace)
        is_clean = not list((workspace / "certificates").glob("*.part"))
        outcomes.append(
            len(left)
            if left is not None and is_clean and is_series(whole_certificates(workspace))
            else None
        )
    told = f"{outcomes.count(0)} left none, {outcomes.count(1)} a whole one, of {len(outcomes)}"
    show(
        "Kills",
        told,
        "none or a whole one",
        outcomes and set(outcomes) <= {0, 1} and not process.exitcode,
    )


def fill(workspace, run, total):
    """Copies of one run's records, each under another serial number or date."""
    with labcal.open_run(run) as source:
        header, records, result = source.header, list(source)[:1], source.result
    for number in range(total):
        path = workspace / "runs" / f"{number // RUNS_IN_A_FOLDER}" / f"{number}.h5"
        sensor = header["recipe"]["sensor"] | {"serial": f"S{number // RUNS_OF_A_SENSOR:05}"}
        journal = Journal.create(
            path, header | {"recipe": header["recipe"] | {"sensor": sensor}}, records
        )
        with labcal.open_run(path) as made:
            own = {"sensor": sensor, "raw_sha256": made.raw_sha256}
        day = f"{2020 + number % RUNS_OF_A_SENSOR}-01-01T12:00:00.000Z"
        journal.merge(result.model_copy(update=own | {"started_utc": day}))


def search_by_command(workspace):
    command = [sys.executable, "-m", "labcal", "search", "s00007", "--workspace", workspace]
    return subprocess.check_output(command)


def search(folder, total):
    run = measured(folder / "bench")
    for size in (100, total):
        fill(workspace := folder / str(size), run, size)
        time.sleep(4)  # a folder that has only just changed is looked into every time
        began = time.perf_counter()
        assert api.take_in([], workspace) == (size, [])
        print(f"Making the index of {size} runs: {time.perf_counter() - began:.1f} s")
    time.sleep(4)
    for name, ask, repeats in (
        ("Search", lambda workspace: api.search("s00007", workspace)["sensors"], 300),
        ("History", lambda workspace: api.registered_history("S00007", workspace)["runs"], 30),
        ("The command `labcal search`", search_by_command, 5),
    ):
        times = dict.fromkeys((100, total), math.inf)
        for size in [100, total] * repeats:  # in turn, since the machine's pace varies
            workspace = folder / str(size)
            assert ask(workspace)
            times[size] = min(times[size], best_s(partial(ask, workspace), 1))
        ratio = times[total] / times[100]
        told = f"{ratio:.2f} ({1e3 * times[total]:.1f} ms and {1e3 * times[100]:.1f} ms)"
        show(f"{name} with {total} runs, over that with 100", told, "at most 2", ratio <= 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["together", "kills", "search"])
    parser.add_argument("size", nargs="?", type=int)
    parser.add_argument("--every", type=int, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        if given.study == "together":
            together(folder, given.size or 200)
        elif given.study == "kills":
            kills(folder, given.every)
        else:
            search(folder, given.size or 10_000)


if __name__ == "__main__":
    main()
