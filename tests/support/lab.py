"""An example recipe and bench as dictionaries, and the simulator's truth to judge by."""

import cmath
import math
import tomllib

import tomli_w

import labcal
from labcal.measuring.examples import example_files


def write_toml(path, content):
    path.write_text(tomli_w.dumps(content), encoding="utf-8")
    return path


def errors(point, true):
    """Relative in magnitude, and degrees in phase."""
    ratio = (point.sensitivity or point.magnitude) / true
    return abs(ratio) - 1, math.degrees(cmath.phase(ratio))


def other_warnings(result):
    """All but the one that every budget gives until the laboratory has adopted its rows."""
    warnings = result["warnings"] if isinstance(result, dict) else result.warnings
    return [text for text in warnings if not text.startswith("labcal assumed the values")]


class Lab:
    def __init__(self, method, recipe, bench, folder, simulations):
        texts = example_files(method)
        for name in set(texts) - {"recipe.toml", "bench.toml"}:
            (folder / name).write_text(texts[name], encoding="utf-8")
        self.recipe, self.bench = (tomllib.loads(texts[f"{n}.toml"]) for n in (recipe, bench))
        self.settings, self.truth = self.recipe["settings"], self.bench["simulation"]
        self.folder, self.out = folder, folder / "run.h5"
        self._simulations = simulations

    @property
    def simulation(self):
        return self._simulations[-1]

    def device(self, key):
        entry = self.bench
        for name in key.split("."):
            entry = entry[name]
        return self.simulation.devices[entry["address"].upper()]

    def fault(self, address, kind, on="", after=0, times=1):
        fault = {"address": address, "kind": kind, "on": on, "after": after, "times": times}
        self.truth.setdefault("fault", []).append(fault)
        return self

    def short(self, **settings):
        """A rotation sweep of four records, with the set-up quantities stated."""
        self.settings.update(frequencies_hz=[0.5], records=2, turns=2, samples_per_turn=500)
        self.settings.update(event_angle_deg=37.2, axis_angle_deg=0.43, meter_skew_s=45e-6)
        self.settings.update(settings)
        return self

    def shake(self, levels, **settings):
        """One short record at each of these frequencies and accelerations, at one spot."""
        for key in ("linearity_hz", "linearity_m_s2", "spots"):
            self.settings.pop(key, None)
        self.settings.update(frequencies_hz=list(levels), acceleration_m_s2=list(levels.values()))
        self.settings.update({"records": 1, "record_s": 0.2} | settings)
        return self

    def brief(self):
        """Any method, in a few records."""
        method = self.recipe["method"]
        if method == "tachometer":
            self.settings.update(speeds_rpm=[300], readings=10)
            return self
        if method == "coil":
            self.settings.update(frequencies_hz=[5], records=2, record_s=2)
            return self
        if method == "rotation":
            return self.short()
        return self.shake({160 if method == "back-to-back" else 20: 1}, records=2)

    def files(self):
        recipe = write_toml(self.folder / "recipe.toml", self.recipe)
        return recipe, write_toml(self.folder / "bench.toml", self.bench)

    def arguments(self):
        recipe, bench = self.files()
        return [recipe, "--bench", bench, "--out", self.out]

    def run(self, name=None, **options):
        self.out = self.folder / name if name else self.out
        return labcal.run(*self.files(), self.out, **options)

    def errors(self, result):
        truth = self.simulation.truth
        return [errors(p, truth(result.unit, p.channel, p.frequency_hz)) for p in result.points]

    def assert_within(self, result, magnitude_rel, phase_deg):
        assert result.points
        assert [point.flags for point in result.points if point.flags] == []
        for relative, degrees in self.errors(result):
            assert abs(relative) < magnitude_rel
            assert abs(degrees) < phase_deg

    def assert_covered(self, result):
        assert result.points
        for point, (relative, degrees) in zip(result.points, self.errors(result), strict=True):
            assert abs(relative) < point.U_magnitude_rel
            assert point.phase_deg is None or abs(degrees) < point.U_phase_deg

    def assert_safe(self):
        simulation = self.simulation
        assert not simulation.world.drive.phasor_v
        assert not any(d.state.on for d in simulation.devices.values() if hasattr(d, "state"))
        assert not simulation.disc or simulation.disc.axis.at(simulation.time.now_s() + 100)[1] == 0
        for axis in (simulation.table.tilt, simulation.table.rotation) if simulation.table else ():
            assert abs(axis.at(simulation.time.now_s())[1]) < 0.05
            assert axis.at(simulation.time.now_s() + 100)[1] == 0

    def assert_never_moved(self):
        heard = [m for s in self._simulations for d in s.devices.values() for m in d.heard]
        assert not [
            m
            for m in heard
            if m.startswith((":Mode:Rate", ":Mode:Pos")) or (m.endswith(" ON") and "OUTP" in m)
        ]
        assert not list(self.folder.glob("run.h5*"))


def flawless(lab, **sensor):
    """No noise and no Type B errors. What the set-up measurements must find is left in."""
    lab.truth["room"]["gravity_m_s2"] = lab.settings["local_gravity_m_s2"]
    lab.truth["sensor"]["sensor"] = {"sensitivity": 0.081774, "offset_v": 0.01} | sensor
    lab.truth["rate_table"].update(tilt_error_deg=0, ripple_deg_s=0, clock_error_rel=1e-6)
    for meter in lab.truth["meter"]:
        meter.update(noise_v=0, gain_error_rel=0)
    lab.truth["meter"][0]["skew_s"] = 300e-6
    lab.settings.update(frequencies_hz=[0.01, 0.315, 1.5])
    del lab.recipe["conformity"]
    return lab
