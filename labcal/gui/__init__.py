"""The operator's window: a face over `labcal.api`, with no measurement logic.

Measuring and analysing happen in processes of their own, so the window waits on nothing.
"""

import os
import subprocess
import sys
from pathlib import Path

from labcal.errors import LabcalError

_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([]); import pyqtgraph"
_REMEDY = """The window cannot be opened: {cause}
It needs a desktop (on Linux, DISPLAY or WAYLAND_DISPLAY), and Qt with its libraries:
  pip install PySide6-Essentials pyqtgraph
  apt-get install libegl1 libgl1 libxcb-cursor0 libxkbcommon-x11-0 libxcb-icccm4 libxcb-keysyms1 \\
    libxcb-shape0 libdbus-1-3 libfontconfig1      (on Debian and Ubuntu)
Every other command works without it."""


def launch(run: Path | None) -> int:
    # Without a display Qt aborts its process, so it is tried in another one first.
    probe = subprocess.run(
        [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, errors="replace"
    )
    if probe.returncode:
        lines = probe.stderr.strip().splitlines() or ["Qt does not start."]
        raise LabcalError(_REMEDY.format(cause=lines[-1] if "Traceback" in lines[0] else lines[0]))
    # The window's processes share the cores already, and numpy's idle threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from labcal.gui.window import show

    return show(run)
