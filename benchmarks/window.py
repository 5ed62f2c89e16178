"""The longest stall of the window's event loop, and its memory over ten sweeps. Needs a display."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `labcal gui` does

import gc
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import example, peak_mb, show


def long_run(folder):
    """A back-to-back run whose one record has 50 million samples in each channel."""
    import labcal
    from labcal.model.record import Channel, Record
    from labcal.store.journal import Journal

    settings = {"frequencies_hz": [10], "acceleration_m_s2": 5, "records": 1}
    labcal.run(*example(folder, "back-to-back", **settings), folder / "short.h5")
    with labcal.open_run(folder / "short.h5") as run:
        header, (*borrowed, last) = run.header, run
    cycle = (20000 * np.cos(2 * np.pi * np.arange(100_000) / 100_000)).astype(np.int16)
    channels = {name: Channel(np.tile(cycle, 500), 3e-6) for name in ("sensor", "reference")}
    journal = Journal.create(folder / "long.h5", header, borrowed)
    journal.add(Record(last.kind, last.about, channels, 1e6, last.key, last.time_utc))
    journal.merge(None)


def main(folder):
    from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
    from PySide6.QtWidgets import QApplication

    from labcal.gui.window import Window

    application = QApplication([])
    application.setStyle("Fusion")
    memory = QSettings(str(folder / "window.ini"), QSettings.Format.IniFormat)
    memory.setValue("workspace", str(folder))
    (window := Window(memory)).show()
    gc.freeze()

    def longest_stall_ms(done):
        loop, last, longest = QEventLoop(), time.perf_counter(), 0

        def tick():
            nonlocal last, longest
            longest, last = max(longest, (now := time.perf_counter()) - last), now
            if window.measure.prompt.isVisible():
                window.measure.done.click()
            assert not window.message.isVisible(), window.message.text.text()
            if done():
                loop.quit()

        timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer, timeout=tick)
        timer.start()
        loop.exec()
        timer.stop()
        return 1e3 * longest

    def sweep():
        before = window.review.run
        longest_stall_ms(window.setup.start.isEnabled)
        QTimer.singleShot(0, window.setup.start.click)
        stall_ms = longest_stall_ms(lambda: window.review.run != before and window.tasks.idle)
        return stall_ms, peak_mb()

    worst, _ = sweep()
    show("Longest stall in a full sweep", f"{worst:.0f} ms", "100 ms", worst <= 100)
    window.setup.forms.forms["Measuring"][1].editors["records"].setText("1")
    stalls_ms, sizes_mb = zip(*(sweep() for _ in range(10)), strict=True)
    worst = max(stalls_ms)
    show("Longest stall in ten shorter sweeps", f"{worst:.0f} ms", "100 ms", worst <= 100)
    ratio = sizes_mb[-1] / sizes_mb[0]
    measured = f"{ratio:.2f} times ({sizes_mb[-1]:.0f} MB)"
    show("Memory after ten sweeps against one", measured, "flat", ratio < 1.1)

    review = window.review
    review.more.setCurrentWidget(review.records)
    review.open(folder / "long/long.h5")
    worst = longest_stall_ms(
        lambda: "50000000" in review.records.about.text() and window.tasks.idle
    )
    began = time.perf_counter()
    worst = max(worst, longest_stall_ms(lambda: time.perf_counter() > began + 1))
    show("Longest stall with 50 million samples", f"{worst:.0f} ms", "100 ms", worst <= 100)
    window.close()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        long_run(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            subprocess.run([sys.executable, __file__, Path(scratch, "long")], check=True)
            main(Path(scratch))
