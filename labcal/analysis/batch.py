"""Reprocessing many runs, of which any may be damaged."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from labcal.analysis.analysis import analyse
from labcal.analysis.revision import Revision
from labcal.errors import InputError, LabcalError
from labcal.extras import import_extra
from labcal.model.result import Result
from labcal.store.run import Run, run_path
from labcal.workers import end_with_parent

ISSUED_RECORD = "issued.json"


def runs_in(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for all runs in and below it, finished or not."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir() or run_path(path) != path:
            found.append(run_path(path))
            continue
        runs = []
        for folder, folders, files in os.walk(path):
            if ISSUED_RECORD in files:  # an issued certificate keeps a copy of its run
                continue
            journals = [name for name in folders if name.endswith(".h5.journal")]
            folders[:] = [name for name in folders if not name.endswith((".journal", ".part"))]
            runs += [
                run_path(Path(folder, n))
                for n in journals + files
                if n.endswith((".h5", ".h5.journal"))
            ]
        if not runs:
            raise InputError(f"{path} holds no run file. Check the path.")
        found += sorted(runs)
    return list(dict.fromkeys(found))


def _one(revision: Revision, path: Path) -> Result | LabcalError:
    try:
        with Run(path) as run:
            return analyse(run, revision.of(run))
    except LabcalError as error:
        return error
    except Exception as error:
        return LabcalError(f"{path} could not be analysed: {error!r}")


def analyse_each(
    paths: list[Path], revision: Revision, executor: Executor | None
) -> Iterator[tuple[Path, Result | LabcalError]]:
    one = partial(_one, revision)
    # A worker may have another working folder.
    outcomes = executor.map(one, [p.absolute() for p in paths]) if executor else map(one, paths)
    return zip(paths, outcomes, strict=True)


@contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    if jobs < 2:
        yield None
        return
    # Each process has a core to itself, so numpy's own threads would only get in the way.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Here, since it cannot be imported by a thread that outlives the main one, as a run may.
    from concurrent.futures import ProcessPoolExecutor

    executor = ProcessPoolExecutor(jobs, get_context("spawn"), end_with_parent)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start it, or correct the address."
        ) from None
    with client:
        if not client.nthreads():
            raise InputError(f"The Dask scheduler at {address} has no workers. Start some.")
        yield client.get_executor(pure=False)
