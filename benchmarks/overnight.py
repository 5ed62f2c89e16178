"""Long runs, the Type A target, and how soon a run answers."""

import json
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import pyvisa
from timing import example, in_fresh_process, peak_mb, show

import labcal


def sweep(folder, records):
    """Each record's time counts against a fixed task's, since a machine's pace wanders."""
    times, yardsticks, block = [], [], bytes(1 << 19)

    def heard(event):
        if event["event"] == "record":
            times.append(time.perf_counter())
            began = time.thread_time()
            zlib.compress(block)
            yardsticks.append(time.thread_time() - began)

    # In the long run all points are alike, so that only a record's place in it differs.
    alike = {"frequencies_hz": [0.5 + n / 1000 for n in range(23)]} if records > 10 else {}
    labcal.run(*example(folder, records=records, **alike), folder / "run.h5", on_event=heard)
    each, tenth = [b - a for a, b in pairwise(times[10:])], len(times) // 10
    first, last = (
        statistics.median(each[part]) / statistics.median(yardsticks[part])
        for part in (slice(tenth), slice(-tenth, None))
    )
    return {"mb": peak_mb(), "growth": last / first}


def length(folder):
    usual, long = (in_fresh_process(__file__, folder / str(n), n) for n in (10, 100))
    ratio = long["mb"] / usual["mb"]
    show(
        "Peak memory, 4600 records against 460",
        f"{ratio:.2f} times ({long['mb']:.0f} MB)",
        "flat",
        ratio < 1.25,
    )
    show(
        "Time for a record, last tenth against first",
        f"{long['growth']:.2f} times",
        "no growth",
        long["growth"] < 1.1,
    )


def type_a_target(folder):
    def hours(path):
        with labcal.open_run(path) as run:
            began, ended = (
                datetime.fromisoformat(t)
                for t in (run.header["started_utc"], run.notes[-1]["time_utc"])
            )
        return (ended - began).total_seconds() / 3600

    fixed = labcal.analyse(folder / "10/run.h5")
    files = example(folder / "target", type_a_target_rel=1.5e-5, type_a_target_deg=0.02)
    short = labcal.run(*files, folder / "target/run.h5")
    share = hours(folder / "target/run.h5") / hours(folder / "10/run.h5")
    show("Bench time with a Type A target", f"{100 * share:.0f} %", "at most 40 %", share <= 0.4)
    pairs = list(zip(short.points, fixed.points, strict=True))
    worst = max(
        max(a.U_magnitude_rel / b.U_magnitude_rel, a.U_phase_deg / b.U_phase_deg) for a, b in pairs
    )
    show("Its U, at the worst point", f"{worst:.3f} times", "at most 1.1", worst <= 1.1)


def in_real_time(folder):
    stated = {"event_angle_deg": 37.2, "axis_angle_deg": 0.4, "meter_skew_s": 0}
    recipe, bench = example(folder, frequencies_hz=[0.5], settling_s=0, **stated)
    bench.write_text(
        bench.read_text().replace(
            'driver = "keysight-3458a"', 'driver = "keysight-3458a"\nacal = "never"'
        )
    )
    command = [sys.executable, "-m", "labcal"]
    with subprocess.Popen([*command, "sim", "--bench", bench], stdout=subprocess.PIPE) as sim:
        table = pyvisa.ResourceManager("@py").open_resource(
            json.loads(sim.stdout.readline())["rate_table"]
        )
        with subprocess.Popen(
            [*command, "run", recipe, "--bench", bench, "--out", folder / "run.h5", "--events"],
            stdout=subprocess.PIPE,
        ) as run:
            next(line for line in run.stdout if b'"record"' in line)
            time.sleep(3)
            run.kill()
        killed = time.perf_counter()
        while "guardian:" not in (
            log := (folder / "run.h5.journal/log.txt").read_text()
        ) or not log.endswith("safe\n"):
            time.sleep(0.05)
        beyond_s = time.perf_counter() - killed - 180 / 60
        assert abs(float(table.query(":Read:Rate? 2"))) < 0.05
        show(
            "Table at rest after a kill",
            f"{beyond_s:+.1f} s beyond its 3 s ramp",
            "5 s",
            beyond_s < 5,
        )
        answers(folder / "run.h5")
        table.close()
        sim.terminate()


def answers(run):
    control, heard = (
        labcal.Control(),
        {name: threading.Event() for name in ("record", "pausing", "paused", "continued")},
    )

    def resume():
        with suppress(labcal.LabcalError):
            labcal.resume(
                run,
                control=control,
                on_event=lambda e: heard.get(e["event"], threading.Event()).set(),
            )

    (thread := threading.Thread(target=resume)).start()
    heard["record"].wait()
    time.sleep(3)
    for act, answer, then in (
        (control.pause, "pausing", "paused"),
        (control.proceed, "continued", "continued"),
    ):
        began = time.perf_counter()
        act()
        heard[answer].wait()
        taken_s = time.perf_counter() - began
        show(f"Answer to {act.__name__}", f"{taken_s:.2f} s", "1 s", taken_s < 1)
        heard[then].wait()
    control.stop()
    thread.join()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(sweep(Path(sys.argv[1]), int(sys.argv[2]))))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            in_real_time(Path(scratch, "real"))
            length(Path(scratch))
            type_a_target(Path(scratch))
