"""Fluke 1620A DewK thermo-hygrometer, on RS-232 or as socket://HOST:10001."""

from collections.abc import Iterator

from labcal.plugin import ClimateSensor, Entry, LinkError, Ports, setting


class DewKEntry(Entry):
    channel: int = setting("The probe that is read.", 1, ge=1, le=2)
    baud: int = setting("As set on the instrument.", 9600, gt=0)


class Fluke1620A(ClimateSensor[DewKEntry]):
    entry_model = DewKEntry
    _is_prepared = False

    def connect(self, ports: Ports) -> str:
        self.link = ports.serial(baud=self.entry.baud, ends_commands="\r", ends_replies="\r")
        self.link.skips_echo, self._is_prepared = True, False
        identity = self.identify("*IDN?", "1620")
        self.check_serial(identity)
        return identity

    def examine(self) -> Iterator[str | LinkError]:
        try:
            self.prepare()  # it only chooses the form of the reply, and reads the probe
        except LinkError as error:
            yield error
        else:
            yield f"probe {self.entry.channel} gives a reading"

    def prepare(self) -> None:
        if not self._is_prepared:
            self.link.write("FORM:TDST:STAT 1")  # the long form states its units
            self.read()
            self._is_prepared = True

    def read(self) -> dict[str, float]:
        reply = self.link.query(f"FETC? {self.entry.channel}")
        try:
            _, channel, temperature, scale, humidity, percent = map(str.strip, reply.split(",")[:6])
            celsius = {"C": float(temperature), "F": (float(temperature) - 32) / 1.8}[scale]
            sound = int(channel) == self.entry.channel and percent == "%"
            if sound and -50 < celsius < 100 and 0 < float(humidity) <= 100:
                return {"temperature_c": celsius, "humidity_percent": float(humidity)}
        except (ValueError, KeyError):
            pass
        raise LinkError(
            f"{self.link.name}: {reply[:60]!r} is no reading. Check that probe "
            f"{self.entry.channel} is plugged in, and that periodic output is off."
        )
