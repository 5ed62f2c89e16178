"""What the benchmarks share. Every target is a ratio of two things measured in the same run."""

import json
import subprocess
import sys
import time
import tomllib

import tomli_w


def best_s(work, repeats=3):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_mb():
    """Of this process so far. Linux only."""
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def in_fresh_process(script, *arguments):
    """What the script prints as JSON."""
    return json.loads(subprocess.check_output([sys.executable, script, *map(str, arguments)]))


def show(what, measured, target, met):
    print(f"{what}: {measured} (target: {target}){'' if met else '  MISSED'}", flush=True)


def example(folder, method="rotation", **settings):
    """The method's example recipe, with these settings, and its bench."""
    subprocess.run(
        [sys.executable, "-m", "labcal", "init", method, folder], check=True, capture_output=True
    )
    content = tomllib.loads((recipe := folder / "recipe.toml").read_text("utf-8"))
    content["settings"].update(settings)
    recipe.write_text(tomli_w.dumps(content), "utf-8")
    return recipe, folder / "bench.toml"
