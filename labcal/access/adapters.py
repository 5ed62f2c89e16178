"""Taking turns at an adapter that serves one process, so that a stop always reaches the bench.

A process keeps the adapter until another waits for it. It then hands it over between two
transfers, from a thread of its own if the measuring one hangs. A process that is suspended can
hand nothing over, so whoever has to stop the bench ends it.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from labcal.access import locks, state
from labcal.bench.prologix import Adapter
from labcal.errors import LabcalError, LinkError

_POLL_S = 0.05
_TURN_S = 1.0  # for which a process that is using the adapter keeps it
_IDLE_S = 0.2  # after this, no reply is taken to be awaited
_SILENT_S = 4.0  # a holder that shows no life for so long is suspended
_LONGEST_WAIT_S = 15.0


class SharedAdapter(Adapter):
    def __init__(
        self, port: str, is_stopping: Callable[[], bool], log: Callable[[str], None]
    ) -> None:
        super().__init__(port)
        self._is_stopping, self._log = is_stopping, log
        self._name = f"the Prologix adapter at {port.upper()}"
        self._sign = state.file_for(self._name, ".holder")
        self._turn: ExitStack | None = None
        self._is_wanted = False
        self._taken_s = self._used_s = 0.0

    def _make_ready(self, is_reading: bool) -> None:
        # Not between a query and its reply, which the other process would take or clear.
        if self._is_wanted and not is_reading and time.monotonic() > self._taken_s + _TURN_S:
            self._disconnect()
        if self._turn is None:
            self._turn = self._take_turn()
            super()._make_ready(is_reading)
            self._taken_s = time.monotonic()
        self._used_s = time.monotonic()

    def _carry_out(self, lines: bytes) -> bytes:
        unasked = super()._carry_out(lines)
        self._used_s = time.monotonic()
        return unasked

    def _disconnect(self) -> None:
        super()._disconnect()
        turn, self._turn, self._is_wanted = self._turn, None, False
        if turn:
            turn.close()

    def _take_turn(self) -> ExitStack:
        turn, over = ExitStack(), threading.Event()
        try:
            self._wait_for_lock(turn)
        except LinkError:
            raise
        except LabcalError:  # the folder for locks is faulty, which must not prevent a stop
            return turn
        turn.callback(state.remove, self._sign)
        turn.callback(over.set)
        self._show_life()
        threading.Thread(target=self._watch, args=[over], name="labcal-turns", daemon=True).start()
        return turn

    def _wait_for_lock(self, turn: ExitStack) -> None:
        began_s = seen_s = time.monotonic()
        seen = None
        # Whoever holds the queue's lock comes next. It also tells the holder that someone waits.
        with locks.trying(self._name, ".queue", 2 * _TURN_S):
            while True:
                with ExitStack() as attempt:
                    if attempt.enter_context(locks.trying(self._name, ".lock", _POLL_S)):
                        turn.push(attempt.pop_all())
                        return
                now_s, sign = time.monotonic(), state.read(self._sign)
                if sign != seen:
                    seen, seen_s = sign, now_s
                elif sign and now_s > seen_s + _SILENT_S and self._is_stopping():
                    self._end_holder(sign["pid"], sign["computer"])
                    seen_s = now_s
                if now_s > began_s + _LONGEST_WAIT_S:
                    holder = f"process {sign['pid']}" if sign else "another process"
                    raise LinkError(
                        f"The Prologix adapter at {self.port} is held by {holder} of labcal, "
                        "which does not hand it over. End that process."
                    )

    def _end_holder(self, pid: int, computer: str) -> None:
        if pid != os.getpid() and computer == socket.gethostname():
            with suppress(OSError):
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                self._log(f"ended the suspended process {pid}, which held {self._name}")

    def _show_life(self) -> None:
        with suppress(LabcalError):
            sign = {"pid": os.getpid(), "computer": socket.gethostname(), "time_s": time.time()}
            state.write(self._sign, sign)

    def _watch(self, over: threading.Event) -> None:
        shown_s = time.monotonic()
        while not over.wait(_POLL_S):
            if time.monotonic() > shown_s + _SILENT_S / 4:
                self._show_life()
                shown_s = time.monotonic()
            with suppress(LabcalError):
                self._is_wanted = locks.is_held(self._name, ".queue", 0.02)
            if self._is_wanted and self._in_use.acquire(blocking=False):
                try:
                    if not over.is_set() and time.monotonic() > self._used_s + _IDLE_S:
                        self._disconnect()
                finally:
                    self._in_use.release()
