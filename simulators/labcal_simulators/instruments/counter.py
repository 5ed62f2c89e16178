"""The Keysight 53230A counter, and a tachometer's serial line."""

from labcal.plugin import Settings, setting
from labcal_simulators.instruments.device import Device
from labcal_simulators.instruments.scpi import commands, short_form
from labcal_simulators.physics.disc import Disc
from labcal_simulators.physics.world import World

_KEYWORDS = (
    "CONFigure FREQuency INPut IMPedance RANGe COUPling LEVel AUTO SENSe GATE TIME SYSTem TIMeout "
    "ERRor TRIGger SAMPle COUNt INITiate FETCh READ *IDN *RST *CLS"
)
_RESET = {"INP:LEV:AUTO": "1", "INP:COUP": "AC", "INP:IMP": "1E6", "INP:RANG": "5", "INP:LEV": "0"}
_RESET |= {"SENS:FREQ:GATE:TIME": "0.1", "TRIG:COUN": "1", "SAMP:COUN": "1"}


class CounterTruth(Settings):
    address: str = setting("Where it is.")
    serial: str = setting("Its serial number.", "SIM")
    clock_error_rel: float = setting("Its reading over the true frequency, minus one.", 0, unit="1")
    jitter_s: float = setting("Error in the time of each edge, rms.", 0, ge=0, unit="s")


class Counter(Device):
    def __init__(self, truth: CounterTruth, disc: Disc, world: World) -> None:
        super().__init__(truth.address, world)
        self.truth, self._disc, self._errors = truth, disc, list[str]()
        self._jitter = world.rng("counter jitter")
        self._settings = _RESET | {"SYST:TIM": "1"}  # too short for a slow disc
        self._measured: tuple[float, float] | None = None  # when it is ready, and its value

    def execute(self, message: str) -> None:
        self._errors += ['-330,"Self-test failed"'] * self.shows("instrument-error")
        for command in commands(message):
            try:
                header = ":".join(short_form(word, _KEYWORDS) for word in command.words)
                if command.is_query:
                    self.reply(self._query(header))
                else:
                    self._set(header, *command.arguments[:1])
            except KeyError:
                self._errors.append('-113,"Undefined header"')

    def _set(self, header: str, word: str = "") -> None:
        if header == "*RST":
            self._settings |= _RESET
        elif header == "CONF:FREQ":
            self._settings |= {"INP:LEV:AUTO": "1", "SENS:FREQ:GATE:TIME": "0.1"}
        elif header == "INIT":
            self._measure()
        elif header in self._settings:
            self._settings |= {header: word} | (
                {"INP:LEV:AUTO": "0"} if header == "INP:LEV" else {}
            )
        else:
            raise KeyError(header)

    def _query(self, header: str) -> str:
        if header == "*IDN":
            return f"Agilent Technologies,53230A,{self.truth.serial},02.05"
        if header == "SYST:ERR":
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        if header == "READ":
            self._measure()
        if header in ("READ", "FETC") and self._measured:
            self.world.time.skip(max(self._measured[0] - self.world.time.now_s(), 0))
            return f"{self._measured[1]:+.14E}"
        return self._settings[header]

    def _measure(self) -> None:
        settings, hz, now_s = self._settings, self._disc.rpm() / 60, self.world.time.now_s()
        lowest_hz = (
            50 if settings["INP:LEV:AUTO"] == "1" else 10 if settings["INP:COUP"] == "AC" else 1e-3
        )
        takes_s = float(settings["SENS:FREQ:GATE:TIME"]) + 2 / (hz or 1e-9)
        if hz < lowest_hz or takes_s > float(settings["SYST:TIM"]) or self.shows("lost-trigger"):
            self._measured = now_s + float(settings["SYST:TIM"]), 9.91e37
            self._errors.append('+321,"Measurement timeout occurred"')
        else:
            gate_s = max(float(settings["SENS:FREQ:GATE:TIME"]), 1 / hz)
            opens_s, closes_s = self.truth.jitter_s * self._jitter.standard_normal(2)
            hz *= gate_s / (gate_s + closes_s - opens_s)
            hz *= 1 + self._disc.truth.drift_rel_per_s * takes_s / 2  # the mean over the gate
            self._measured = now_s + takes_s, hz * (1 + self.truth.clock_error_rel)


class TachometerLine(Device):
    line = "serial"

    def __init__(self, address: str, disc: Disc, world: World) -> None:
        super().__init__(address, world)
        self._disc = disc

    def execute(self, message: str) -> None:
        if message.strip() == "READ?":
            self.reply(f"{self._disc.display()} RPM", "\r\n")
