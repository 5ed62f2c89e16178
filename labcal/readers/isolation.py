"""Running a reader in a process of its own.

The libraries behind the binary formats can crash or loop on a damaged file. Here that costs a
message, and not the program. What passes through the pipe comes from labcal alone.
"""

import atexit
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from labcal.errors import InputError, InputWarning
from labcal.readers.text import damage_explained
from labcal.readers.waveform import Piece, Trace

Reader = Callable[[Path], list[Trace]]

PATIENCE_S = 15.0
_SLOWEST_BYTES_S = 1e6


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        atexit.register(self._end)

    def _end(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.communicate()

    def ask(self, reader: Reader, path: Path, index: int | None) -> Any:
        with self._lock:
            pipe = subprocess.PIPE
            command = [sys.executable, "-P", "-m", __name__]
            process = self._process or subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
            )
            assert process.stdin and process.stdout
            self._process = process
            patience_s = PATIENCE_S + path.stat().st_size / _SLOWEST_BYTES_S
            deadline = threading.Timer(patience_s, process.kill)
            deadline.start()
            try:
                pickle.dump((reader, Path.cwd(), path, index, patience_s), process.stdin)
                process.stdin.flush()
                answer, told = pickle.load(process.stdout)
            except BaseException as error:
                self._end()
                if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                    raise InputError(
                        f"{path} is damaged: its reader gave up. Copy or export it again."
                    ) from None
                raise
            finally:
                deadline.cancel()
        for text in told:
            warnings.warn(text, InputWarning, stacklevel=1)
        if isinstance(answer, InputError):
            raise answer
        return answer


_worker = _Worker()


def isolated(reader: Reader, path: Path) -> list[Trace]:
    def read(index: int) -> list[Piece]:
        pieces: list[Piece] = _worker.ask(reader, path, index)
        return pieces

    traces: list[Trace] = _worker.ask(reader, path, None)
    return [replace(trace, read=partial(read, index)) for index, trace in enumerate(traces)]


def _listen(requests: SimpleQueue[Any]) -> None:
    """Ends the worker when the program has gone, even in the middle of a file."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not write into the answers
    opened: tuple[Path, Path, bytes] | None = None
    requests = SimpleQueue[Any]()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        reader, folder, path, index, patience_s = requests.get()
        # A library that loops in compiled code holds up the listener, but not this timer.
        faulthandler.dump_traceback_later(patience_s, exit=True)
        os.chdir(folder)
        answer: object
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                with damage_explained(path):
                    # The reader holds the stated layout, which may differ for the same file.
                    asked = (folder, path, pickle.dumps(reader))
                    if index is None or opened != asked:
                        traces, opened = reader(path), asked
                    if index is not None:
                        caught.clear()  # those of the whole file were given with its list
                    answer = (
                        [replace(t, read=list) for t in traces]
                        if index is None
                        else traces[index].read()
                    )
            except InputError as error:
                answer = error
        told = [str(w.message) for w in caught if w.category is InputWarning]
        os.chdir(Path(__file__).parent)  # Windows cannot remove a folder that a process is in
        pickle.dump((answer, told), answers)
        answers.flush()
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    _serve()
