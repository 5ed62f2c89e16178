"""The one place that parses, converts and spells a unit.

`g` is standard gravity here, never the gram. Pint is loaded only for a symbol that is not listed.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from labcal.errors import InputError

STANDARD_GRAVITY_M_S2 = 9.80665
ACCELERATION = "m/s^2"
ROTATIONAL_SPEED = "r/min"
FRACTION = "1"
VOLTAGE_RATIO = "V/V"  # as a gain, or its error, may be written

Powers = Mapping[str, int]


class _Symbol(NamedTuple):
    factor: float  # to SI
    powers: Powers
    d_si: str = ""  # its name in a Digital Calibration Certificate, if it has one


class Unit(NamedTuple):
    """A unit that a user wrote: multiply by `factor` to get a value in `si`."""

    factor: float
    si: str  # as results spell it


_PREFIXES = {"k": (1e3, "kilo"), "m": (1e-3, "milli"), "u": (1e-6, "micro"), "n": (1e-9, "nano")}
_PREFIXES |= {"p": (1e-12, "pico")}
_RARE_PREFIXES = {"M": (1e6, "mega"), "h": (100.0, "hecto"), "c": (1e-2, "centi")}
_D_SI_NAMES = {
    "V": "volt", "C": "coulomb", "A": "ampere", "m": "metre", "s": "second", "rad": "radian",
    "Hz": "hertz", "Pa": "pascal", "N": "newton", "K": "kelvin", "T": "tesla", "ohm": "ohm",
}  # fmt: skip
_OUTPUTS = ("V", "C", "A", "count")  # what a sensor gives
_WORDS = {
    "volt": "V", "coulomb": "C", "metre": "m", "meter": "m", "second": "s", "sec": "s",
    "radian": "rad", "hertz": "Hz", "degree": "deg", "°": "deg", "inch": "in", "gal": "Gal",
    "gn": "g", "g_n": "g", "count": "count", "cnt": "count", "ct": "count",
    "lsb": "count", "digit": "count",
}  # fmt: skip
_SIGNAL_SPELLINGS = {
    "mps": "m/s", "mps2": "m/s2", "mmps": "mm/s", "ms-2": "m/s2", "micron": "um", "microns": "um",
    "gs": "g", "adu": "count", "adc counts": "count", "cts": "count", "usec": "us", "msec": "ms",
    "sekunden": "s", "secs": "s",
}  # fmt: skip
_LONG_TIMES = {"min": 60.0, "minute": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_PER_MINUTE = r"\minute\tothe{-1}"
_WHOLE = {"rpm": ROTATIONAL_SPEED, "1/min": ROTATIONAL_SPEED, "min-1": ROTATIONAL_SPEED}


@cache
def _symbols() -> dict[str, _Symbol]:
    plain = {name: _Symbol(1.0, {name: 1}, f"\\{word}") for name, word in _D_SI_NAMES.items()}
    plain["g"] = _Symbol(STANDARD_GRAVITY_M_S2, {"m": 1, "s": -2})
    plain["Gal"] = _Symbol(0.01, {"m": 1, "s": -2})
    prefixes = [(prefix, name) for prefix in _PREFIXES for name in plain]
    prefixes += [("M", "Hz"), ("M", "Pa"), ("M", "ohm"), ("h", "Pa"), ("c", "m")]
    prefixed = {}
    for prefix, name in prefixes:
        factor, word = (_PREFIXES | _RARE_PREFIXES)[prefix]
        own = plain[name]
        d_si = f"\\{word}{own.d_si}" if own.d_si else ""
        prefixed[prefix + name] = _Symbol(factor * own.factor, own.powers, d_si)
    others = {
        "kg": _Symbol(1.0, {"kg": 1}, r"\kilogram"),
        "Nm": _Symbol(1.0, {"N": 1, "m": 1}),
        "in": _Symbol(0.0254, {"m": 1}),
        "mil": _Symbol(25.4e-6, {"m": 1}),
        "ips": _Symbol(0.0254, {"m": 1, "s": -1}),
        "deg": _Symbol(math.pi / 180, {"rad": 1}, r"\degree"),
        "dps": _Symbol(math.pi / 180, {"rad": 1, "s": -1}),
        "count": _Symbol(1.0, {"count": 1}, r"\one"),
        "°C": _Symbol(1.0, {"°C": 1}, r"\degreecelsius"),
        "%": _Symbol(0.01, {}, r"\percent"),
        "ppm": _Symbol(1e-6, {}),
        FRACTION: _Symbol(1.0, {}, r"\one"),
    }
    return plain | prefixed | others


@cache
def _folded_symbols() -> dict[str, str]:
    """For a header in capitals, which has MV and MS: no sensor gives megavolts."""
    common = {name: name for name in ("V", "C", "A", "m", "s", "Hz", "g", "Gal", "rad")}
    words = {word + ending: name for word, name in _WORDS.items() for ending in ("", "s")}
    spellings = {name.lower(): name for name in ("in", "ips", "deg", "dps", "hPa", "Pa")}
    for written, name in (common | words).items():
        for prefix, (_, word) in [("", (1, "")), *_PREFIXES.items()]:
            if prefix + name in _symbols():
                spellings.setdefault(prefix + written.lower(), prefix + name)
                spellings[word + written.lower()] = prefix + name
    return spellings


def _name(written: str) -> str | None:
    if written in _symbols():
        return written
    name = _folded_symbols().get(written.lower())
    return "MHz" if name == "mHz" and written[0] == "M" and "i" not in written.lower() else name


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(written: str) -> _Symbol:
    for si in ("m", "s", "rad", "V", "C", "A", "Pa", "N", "T", "ohm"):
        with suppress(Exception):  # Pint's parser raises many kinds
            one = _registry().Quantity(1.0, written)
            # Pint would convert any pure number to radians.
            if one.to_root_units().units == _registry().Quantity(1.0, si).to_root_units().units:
                return _Symbol(float(one.to(si).magnitude), {si: 1})
    raise ValueError(written)


Terms = list[tuple[str, int]]  # symbols, each with its power


def _plain(written: str) -> str:
    text = unicodedata.normalize("NFKC", written.strip().replace("º", "°"))
    text = text.translate(str.maketrans("\u03bc\u2212\u2013[]{}", "u--()()"))
    text = text.replace("\u03a9", "ohm")
    text = re.sub(r"\s*/\s*|\s+per\s+", "/", text.replace("**", "^"))
    text = re.sub(r"\s*\^\s*\+?|\^?\((-?\d)\)", r"\1", re.sub(r"\^(?=\()", "", text))
    # Strictly these are other units, but no sensitivity is meant in those.
    text = re.sub(r"(?i)/(\(m/s\)2|ms2|\(ms2\))$", "/(m/s2)", text)
    return re.sub(r"^\(([^()]*)\)$", r"\1", text)


def _split(text: str, separators: str) -> list[str]:
    """At the separators that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character in separators and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _inverse(terms: Terms) -> Terms:
    return [(name, -power) for name, power in terms]


def _product(text: str) -> Iterator[tuple[str, int]]:
    factors = [part for part in _split(text, " *.·\u22c5\u2219\u00d7") if part]
    if not factors:
        raise ValueError(text)
    for factor in factors:
        if factor == FRACTION:
            yield FRACTION, 1
            continue
        found = re.fullmatch(r"(?:\((.+)\)|([^\d()-]+))(-?[1-9])?", factor)
        if not found:
            raise ValueError(text)
        group, word, power = found[1], found[2], int(found[3] or 1)
        if group:
            yield from ((name, own * power) for name, own in _terms(group))
            continue
        stem = _name(word[:-1]) if word[-1] in "sS" else None
        # ms-2 is metres per second squared, and Vs is volt seconds.
        if stem and (power < 0 or (_is_output(stem) and not _name(word))):
            yield from ((stem, 1), ("s", power))
        else:
            yield _name(word) or word, power


def _terms(text: str) -> Terms:
    over, *under = (list(_product(part)) for part in _split(text, "/"))
    is_output = any(_is_output(name) for name, _ in over)
    # V/m/s is how people write V/(m/s).
    if is_output and under and all(name == "s" for part in under[1:] for name, _ in part):
        under[1:] = map(_inverse, under[1:])
    return over + [term for part in under for term in _inverse(part)]


def _symbol(name: str) -> _Symbol:
    return _symbols().get(name) or _from_pint(name)


def _is_output(name: str) -> bool:
    return any(base in _OUTPUTS for base in _symbol(name).powers)


def _spell(powers: Powers) -> str:
    def product(side: int) -> list[str]:
        chosen = {name: side * power for name, power in powers.items() if side * power > 0}
        return [name if power == 1 else f"{name}^{power}" for name, power in sorted(chosen.items())]

    def bracketed(text: str) -> str:
        return f"({text})" if re.search("[/*]", text) else text

    outputs = [name for name in _OUTPUTS if name in powers]
    rest = {name: power for name, power in powers.items() if power and name not in outputs}
    if len(outputs) == 1:
        (output,) = outputs
        if not rest and not powers[output]:
            return f"{output}/{output}"
        if rest and powers[output] == 1:
            return f"{output}/{bracketed(_spell({name: -p for name, p in rest.items()}))}"
        if rest and powers[output] == -1:
            return f"{bracketed(_spell(rest))}/{output}"
    over, under = "*".join(product(1)) or FRACTION, "*".join(product(-1))
    return f"{over}/{bracketed(under)}" if under else over


def _unit(terms: Terms) -> Unit:
    factor, powers = 1.0, Counter[str]()
    for name, power in terms:
        symbol = _symbol(name)
        factor = factor * symbol.factor**power if power > 0 else factor / symbol.factor**-power
        for base, own in symbol.powers.items():
            powers[base] += own * power
    return Unit(factor, _spell(powers))


def known_unit(written: str) -> Unit | None:
    text = _plain(written)
    if _WHOLE.get(text.lower(), text.lower()) == ROTATIONAL_SPEED:
        return Unit(1.0, ROTATIONAL_SPEED)
    try:
        return _unit(_terms(text))
    except ValueError:
        return None


def parse_unit(written: str, where: object) -> Unit:
    """Raises an `InputError` that names `where` if the unit is not known."""
    if (unit := known_unit(written)) is None:
        raise InputError(
            f"{where}: the unit '{written}' is not known. Write it like mV/(m/s^2), pC/g or "
            "V/(m/s)."
        )
    return unit


def _words(text: str) -> list[str]:
    return re.findall(r"[^\d\s()/*.·\u22c5\u2219\u00d7-]+", text)


def _is_guessed(declared: str) -> bool:
    """Whether it would be read by the habits of tables, where MV is mV and ms-2 is m/s^2.

    A unit that a method declares means what it says.
    """

    def guessed(word: str) -> bool:
        if word in _symbols() or word.lower().removesuffix("s") in _WORDS:
            return False
        name = _name(word)
        return name.lower() == word.lower() if name else word[-1] in "sS" and bool(_name(word[:-1]))

    text = _plain(declared)
    raw = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", declared))
    powers = re.search(r"(ms|/\(m/s\))\(?[-\u2212]?\d", raw) and not re.search(r"m[\s*]s", text)
    chained = len(_split(text, "/")) > 2 or re.search(r"/[^()/]+/", text)
    return bool(powers or chained) or any(map(guessed, _words(text)))


def _factor_of_prefixes(written: str, wanted: str) -> float | None:
    """Pint is trusted with nothing more: it takes hertz for rad/s, and g for the gram."""

    def bare(unit: str) -> dict[str, float]:
        items = _registry().Quantity(1.0, unit).unit_items()
        return {_registry().parse_unit_name(name)[0][1]: power for name, power in items}

    if any(re.fullmatch("[munp]?g", word) for word in _words(_plain(f"{written} {wanted}"))):
        return None
    with suppress(Exception):  # Pint's parser raises many kinds
        if bare(written) == bare(wanted):
            return float(f"{_registry().Quantity(1.0, written).to(wanted).magnitude:.15g}")
    return None


def factor_between_declared(written: str, wanted: str) -> float | None:
    """`factor_between`, for units that a method or a recipe declares."""
    is_plain = written == wanted or not (_is_guessed(written) or _is_guessed(wanted))
    return (is_plain and factor_between(written, wanted)) or _factor_of_prefixes(written, wanted)


def factor_between(written: str, wanted: str) -> float | None:
    """What a value in one unit is multiplied by to give it in the other, if it can be."""
    if written == wanted:
        return 1.0
    own, other = known_unit(written), known_unit(wanted)
    return own.factor / other.factor if own and other and own.si == other.si else None


def factor_between_differences(written: str, wanted: str) -> float | None:
    """For an uncertainty, in which a degree Celsius is a kelvin."""
    return factor_between_declared(written.replace("°C", "K"), wanted.replace("°C", "K"))


def without_prefix(written: str) -> Unit:
    """For the volts, charges, seconds and hertz of a waveform file. Others stay as they are."""
    if (unit := signal_unit(written)) and unit.si == "V":
        return unit
    name = _name(_plain(written)) or ""
    # A title that ends in C is more likely a temperature than a charge.
    if name in _symbols() and (name == "pC" or not name.endswith("C")):
        unit = _unit([(name, 1)])
        if unit.si in ("V", "C", "s", "Hz"):
            return unit
    return Unit(1.0, written)


def signal_unit(written: str) -> Unit | None:
    """The unit of a channel or of its times, in SI. None if it is not known."""
    text = _plain(written)
    text = re.sub(r"(?i)(?<=V)[ _]?(pk|peak|dc|ac)$|(?<=g)[ _-]?(pk|peak|'s)$", "", text)
    text = re.sub(r"(?i)/(s|sec|second)(s? squared|/(s|sec|second))$", "/s2", text)
    text = _SIGNAL_SPELLINGS.get(text.lower(), text)
    text = re.sub(r"(?i)^(milli|micro|nano|kilo)[ -]", r"\1", text)
    if text.lower() in _LONG_TIMES:
        return Unit(_LONG_TIMES[text.lower()], "s")
    return known_unit(text) if is_listed(text) else None


def is_listed(written: str) -> bool:
    """Whether a table's cell is a unit. Pint is not asked: it would know most short words."""
    text = _plain(written)
    words = _words(text)
    over = _name(words[0]) if words else None
    if over and "/" in text and _is_output(over):
        return True  # a sensitivity; if the rest is not known, reading it will say so
    listed = all(_name(word) or _name(word.removesuffix("s")) for word in words)
    return bool(words) and listed and known_unit(written) is not None


def is_degree(written: str) -> bool:
    return _name(_plain(written)) == "deg"


def per_gravity(unit: str) -> str | None:
    """A sensitivity to acceleration, written per standard gravity."""
    output, _, motion = unit.partition("/")
    return f"{output}/g" if motion == f"({ACCELERATION})" else None


def pretty(unit: str) -> str:
    """For a window or a page, which can show more than a terminal."""
    if unit == FRACTION:
        return ""
    unit = re.sub(r"\bu(?=(Gal|[VAgms])\b)", "µ", re.sub(r"\bdeg\b", "°", unit))
    return unit.replace("^2", "²").replace("^3", "³").replace("*", "·")


def in_key(unit: str) -> str:
    """A unit as the end of a key: m_s2 for m/s^2, and v_per_c for V/C."""
    special = {
        FRACTION: "rel",
        "%": "percent",
        "°C": "c",
        ROTATIONAL_SPEED: "rpm",
        "V/C": "v_per_c",
    }
    special |= {"V/(deg/s)": "v_per_deg_s", "1/m": "per_m"}
    if is_degree(unit):
        return "deg"
    return special.get(unit) or re.sub(r"[()^]", "", _plain(unit).lower()).replace("/", "_")


def to_d_si(written: str) -> tuple[float, str]:
    """The factor to a unit that a Digital Calibration Certificate can name, and that name."""
    unit = known_unit(written or FRACTION)
    if unit is None or _is_guessed(written):
        return 1.0, "|" + "".join(written.split())  # D-SI's mark for a unit outside the SI
    if unit.si == ROTATIONAL_SPEED:
        return 1.0, _PER_MINUTE
    if written in (f"{output}/{output}" for output in _OUTPUTS):
        return 1.0, r"\one"
    parts = [_terms(part) for part in _split(_plain(written or FRACTION), "/")]
    if len(parts) > 2 or not all(_symbol(name).d_si for part in parts for name, _ in part):
        return unit.factor, to_d_si(unit.si)[1]

    def named(terms: Terms) -> str:
        powers = ((_symbol(name).d_si, power) for name, power in terms)
        return "".join(name if p == 1 else f"{name}\\tothe{{{p}}}" for name, p in powers)

    # As in PTB's certificates for accelerometers, all that follows \per is in the denominator.
    if len(parts) == 2 and any(output in unit.si for output in _OUTPUTS):
        return 1.0, named(parts[0]) + r"\per" + named(parts[1])
    return 1.0, named(parts[0] + [term for part in parts[1:] for term in _inverse(part)])


def from_d_si(d_si: str) -> Unit | None:
    if d_si == _PER_MINUTE:
        return Unit(1.0, ROTATIONAL_SPEED)
    names = {symbol.d_si: name for name, symbol in _symbols().items() if name != "count"}
    prefixes = "|".join(word for _, word in (_PREFIXES | _RARE_PREFIXES).values())
    terms, side = [], 1
    pattern = rf"((?:\\(?:{prefixes})(?=\\))?\\[a-z]+)(?:\\tothe\{{(-?\d+)\}})?"
    for word, power in re.findall(pattern, d_si):
        if word == r"\per":
            side = -1
        elif word in names:
            terms.append((names[word], side * int(power or 1)))
        else:
            return None
    return _unit(terms) if terms else None
