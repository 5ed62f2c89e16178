"""2 x 50 million int16 samples, from the run file to the fitted displacement."""

import json
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from timing import best_s, in_fresh_process, peak_mb, show

import labcal
from labcal.model.record import Channel, Record
from labcal.signals import decimation, quadrature
from labcal.store.journal import Journal

COUNT, RATE_HZ, HZ, RADIANS = 50_000_000, 1e6, 0.1, 2.5e6


def write(path):
    phase = RADIANS * np.cos(2 * np.pi * HZ / RATE_HZ * np.arange(COUNT))
    noise = np.random.default_rng(0).normal(0, 20, COUNT + 1)
    i = (800 + 20000 * np.cos(phase) + noise[1:]).astype(np.int16)
    q = (-500 + 18500 * np.sin(phase + 0.05) + noise[:-1]).astype(np.int16)
    journal = Journal.create(path, {})
    journal.add(Record("point", {}, {"i": Channel(i), "q": Channel(q)}, RATE_HZ))
    journal.merge(None)


def ours(path):
    """This also checks the digest, refits the ellipse along the stroke, and guards each sample."""
    with labcal.open_run(path) as run:
        i, q = (channel.samples for channel in run[0].channels.values())
        (span,) = decimation.spans(0, COUNT, RATE_HZ / HZ)
        phase = quadrature.demodulate(i, q, span, RATE_HZ / HZ).radians
    fit = labcal.fit_sine(phase, RATE_HZ / span.factor, HZ, drift=1)
    return abs(fit.phasor) / span.gain(HZ / RATE_HZ)


def plain(path):
    """One ellipse, from a thousandth of the samples."""
    with h5py.File(path) as file:
        i, q = (file["records/000001"][name][:] / 2e4 for name in "iq")
    x, y = i[::997], q[::997]
    b, c, d, e, _ = np.linalg.lstsq(np.column_stack([x * y, y * y, x, y, x**0]), -x * x)[0]
    centre, skew = np.linalg.solve([[2, b], [b, 2 * c]], [-d, -e]), np.arcsin(-b / 2 / c**0.5)
    x = i - centre[0]
    phase = np.unwrap(np.arctan2((c**0.5 * (q - centre[1]) - x * np.sin(skew)) / np.cos(skew), x))
    angle = 2 * np.pi * HZ / RATE_HZ * np.arange(COUNT)
    design = np.column_stack([np.cos(angle), np.sin(angle), np.ones(COUNT), angle])
    return np.hypot(*np.linalg.lstsq(design, phase)[0][:2])


def main():
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "long.h5"))
        assert abs(ours(path) / RADIANS - 1) < 1e-9
        ours_s, plain_s = best_s(lambda: ours(path)), best_s(lambda: plain(path), 2)
        added_mb = in_fresh_process(__file__, path)
    ratio = plain_s / ours_s
    show(
        "Demodulation",
        f"{ratio:.1f} times as fast ({ours_s:.2f} s, {plain_s:.1f} s)",
        8,
        ratio >= 8,
    )
    show("Its memory", f"{added_mb:.0f} MB beyond the interpreter", "under 100", added_mb < 100)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        before_mb = peak_mb()
        ours(sys.argv[1])
        print(json.dumps(peak_mb() - before_mb))
    else:
        main()
