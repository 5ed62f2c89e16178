"""The measuring chain's faults, against closed forms."""

import numpy as np
import pytest

import labcal
from labcal_simulators.bench import SimulatedBench
from labcal_simulators.physics.chain import Chain, ChainTruth
from labcal_simulators.physics.world import RoomTruth, Signal, World

SECOND = np.arange(20000) / 20000


def chained(volts=lambda t: np.cos(2 * np.pi * t), seed=0, **keys):
    world = World(seed, RoomTruth(mains_hz=50))
    world.cables["x"] = lambda: Signal(volts, 1, noise_v=3e-3)
    Chain("x", ChainTruth(**keys), world)
    return world


def spectrum(world):
    return 2 * np.fft.rfft(world.signal("x").volts(SECOND)) / len(SECOND)


@pytest.mark.parametrize(
    ("limits", "sides"),
    [({"highest_v": 0.8}, 1), ({"lowest_v": -0.8}, 1), ({"highest_v": 0.8, "lowest_v": -0.8}, 2)],
)
def test_hard_saturation_has_the_describing_function_of_a_limiter(limits, sides):
    lost = (np.arccos(0.8) - 0.8 * 0.6) / np.pi
    lines = spectrum(chained(**limits))
    assert lines[1] == pytest.approx(1 - sides * lost, abs=1e-7)
    assert (abs(lines[2]) > 0.01) == (sides == 1)


def test_soft_saturation_begins_as_a_cubic():
    lines = spectrum(chained(highest_v=30, lowest_v=-30, saturation="soft"))
    assert (1 - lines[1], -lines[3]) == pytest.approx((1 / 3600, 1 / 10800), rel=1e-3)


def test_gain_delay_and_noise():
    world = chained(gain=-2, delay_s=0.01, noise_v=8e-3)
    assert spectrum(world)[1] == pytest.approx(-2 * np.exp(-0.02j * np.pi))
    assert world.signal("x").noise_v == pytest.approx(0.01)


def test_mains_tone_and_crosstalk():
    world = chained(mains_v=[0.1, 0, 0.03], tone_v=0.2, tone_hz=77, crosstalk_rel=0.01)
    world.set_drive(9, 5)
    expected = np.zeros(10001)
    expected[[1, 9, 50, 77, 150]] = 1, 0.05, 0.1, 0.2, 0.03
    assert abs(spectrum(world)) == pytest.approx(expected, abs=1e-9)


def test_spikes():
    world = chained(np.zeros_like, spike_v=2, spike_s=0.01, spike_every_s=0.25)
    assert world.signal("x").volts(SECOND + 1e-6).mean() == pytest.approx(2 * 0.04)


@pytest.mark.parametrize(("after", "began_s"), [("switch-on", 0), ("level-change", 4)])
def test_settling(after, began_s):
    world = chained(np.ones_like, settling_rel=-0.1, settling_s=3, settling_after=after)
    for level_v in (1, 2, 2):
        world.time.skip(2)
        world.set_drive(10, level_v)
    expected = 1 - 0.1 * np.exp(-(6 + SECOND - began_s) / 3)
    assert world.signal("x").volts(6 + SECOND) == pytest.approx(expected)


def test_offset_walks_as_the_root_of_time():
    worlds = [chained(np.zeros_like, seed, drift_v=0.5) for seed in range(300)]
    steps = [np.diff(world.signal("x").volts(np.array([1.0, 5.0]))) for world in worlds]
    assert np.std(steps) == pytest.approx(1, rel=0.15)


def test_only_one_record_is_odd():
    world, gains = chained(np.ones_like, odd_record=2, odd_gain=10), []
    for level_v in (0, 0, 1, 2, 2, 2, 3, 3):
        world.set_drive(10, level_v)
        world.begin_record("x")
        gains.append(world.signal("x").volts(SECOND)[0])
    assert gains == [1, 1, 1, 1, 10, 1, 1, 1]


def test_a_chain_needs_a_signal():
    with pytest.raises(labcal.InputError, match=r"simulation\.chain\.sensr: no such signal"):
        SimulatedBench({"chain": {"sensr": {}}}, "bench.toml")


@pytest.mark.parametrize("method", ["rotation", "back-to-back", "coil"])
def test_each_digitiser_stores_the_odd_record(lab, method):
    lab = lab(method).brief()
    lab.truth["chain"] = {"sensor": {"odd_record": 2, "odd_gain": 1.05}}
    lab.run()
    with labcal.open_run(lab.out) as run:
        sizes = [r.channels["sensor"].values().std() for r in run if "sensor" in r.channels]
    assert sum(size > 0.98 * max(sizes) for size in sizes) == 1
