"""An instrument's certificate as a table or a DCC, and the value that it gives."""

import math
from datetime import date

import pytest
from pytest import approx

from labcal import InputError
from labcal.errors import InputWarning
from labcal.model.certified import InstrumentCertificate, NotCertifiedError
from labcal.readers.instrument_dcc import dcc_provenance, dcc_rows
from labcal.readers.instrument_table import read_instrument_table
from support.equipment import table


@pytest.fixture
def read(tmp_path):
    return lambda *lines: read_instrument_table(tmp_path / table(tmp_path, *lines))


@pytest.mark.parametrize(
    ("titles", "cells", "gain", "u"),
    [
        ("Gain error (%),U (%),k", "1,0.2,2", 1.01, 1e-3),
        ("error_rel,U_rel,k", "0.01,0.003,3", 1.01, 1e-3),
        ("Error (µV/V),Standard uncertainty (µV/V)", "10,2", 1.00001, 2e-6),
        ("Correction / ppm;U (k=2) / ppm", "-100,5;4", 1 / (1 - 100.5e-6), 2e-6),
        ("Correction factor,U,k", "0.8,0.1 %,1", 1.25, 1e-3),
        ("Gain ratio,U (%),k", "0.99,0.2,2", 0.99, 1e-3),
        ("Error (dB),U (dB),k", "0.1,0.02,2", 10**0.005, 0.01 * math.log(10) / 20),
        ("Gain (mV/pC),U (mV/pC),k", "10,0.02,2", 1e10, 1e-3),
    ],
)
def test_each_convention(read, titles, cells, gain, u):
    (row,), _ = read(titles, cells)
    assert (row.gain, row.u_rel) == (approx(gain, rel=1e-12), approx(u))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Deviation (%),U (%),k", "1,1,2"], "how its values count"),
        (["error (%),correction (%),U (%),k", "1,-1,1,2"], "It has 2"),
        (["error,U (%),k", "0.1,1,2"], "must be relative"),
        (["error (mV),U (%),k", "0.1,1,2"], "must be relative"),
        (["gain (%),U (%),k", "0.1,1,2"], "a gain or its error"),
        (["error (%),U (%)", "1,1"], "coverage factor"),
        (["error (%),U,k", "1,1,2"], "must be in %"),
        (["error (%),U (%),k", "1,1,2", "2,1,2"], "of line 2"),
        (["error (%),U (%),k,phase lag (deg)", "1,1,2,1"], "'phase lag (deg)' is not known"),
        (["error (%),U (%),k,phase (deg)", "1,1,2,1"], "one for its U"),
        (["input,error (%),U (%),k", "ai0,1,1,2", ",1,1,2"], "the cell is empty"),
        (["input,error (%),U (%),k", "ai0,1,1,2", "Total,1,1,2"], "of no input"),
    ],
)
def test_nothing_is_guessed(read, lines, message):
    with pytest.raises(InputError) as error:
        read(*lines)
    assert message in str(error.value)


def test_between_frequencies_and_never_beyond(read):
    def true(hz):
        return 1 / math.hypot(1, hz / 50e3)

    lines = [f"1,{hz},{true(hz)},0.0001,2" for hz in (1000, 10000)]
    rows, _ = read("range (V),frequency,gain ratio,U (%),k", *lines)
    certificate = InstrumentCertificate(file="", rows=rows)
    for hz in (1000, 1250, 3150, 8000, 10000):
        found = certificate.of_input("ai0", 1.02, hz)
        assert abs(found.factor - true(hz)) < 2 * found.u_rel
    for range_v, hz, coupled in ((1, 990, 0), (1, 10100, 0), (2, 1000, 0), (1, 1000, 1)):
        with pytest.raises(NotCertifiedError):
            certificate.of_input("ai0", range_v, hz, ac_coupled=coupled)


@pytest.mark.parametrize("text", ["2026-03-31", "31.3.2026", "31 March 2026", "3/31/2026"])
def test_heading_lines(read, text):
    lines = ["error,U,k", "%,%,", "1,1,2"]
    _, found = read("# Certificate no.: 007", f"Date of calibration,{text}", *lines)
    assert (found.numbers, found.calibration_date) == (["007"], date(2026, 3, 31))
    with pytest.warns(InputWarning, match="not clear"):
        assert read("Due: 3/4/2026", *lines)[1].calibration_due is None


def quantity(kind, values, unit, expanded=""):
    more = expanded and (
        f"<si:expandedUncXMLList><si:uncertaintyXMLList>{expanded}</si:uncertaintyXMLList>"
        "<si:coverageFactorXMLList>2</si:coverageFactorXMLList></si:expandedUncXMLList>"
    )
    return (
        f'<quantity refType="{kind}"><si:realListXMLList><si:valueXMLList>{values}'
        f"</si:valueXMLList><si:unitXMLList>{unit}</si:unitXMLList>{more}"
        "</si:realListXMLList></quantity>"
    )


@pytest.fixture
def dcc(tmp_path):
    def write(*quantities):
        (path := tmp_path / "dcc.xml").write_text(
            '<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si">'
            "<coreData><uniqueIdentifier>D-1</uniqueIdentifier>"
            "<endPerformanceDate>2026-01-02</endPerformanceDate></coreData>"
            f"<result><list>{''.join(quantities)}</list></result></digitalCalibrationCertificate>",
            "utf-8",
        )
        return path

    return write


def test_dcc_of_a_meter_and_of_an_amplifier(dcc):
    frequencies = quantity("vibration_frequency", "0.1 1", r"\kilo\hertz")
    path = dcc(
        frequencies,
        quantity("basic_referenceValue", "2", r"\volt"),
        quantity("basic_measurementError", "2 -4", r"\milli\volt", "0.4"),
    )
    assert [(r.to_hz, r.gain, r.u_rel) for r in dcc_rows(path)] == [
        (100, approx(1.001), approx(1e-4, rel=0.01)),
        (1000, approx(0.998), approx(1e-4, rel=0.01)),
    ]
    assert dcc_provenance(path).numbers == ["D-1"]
    path = dcc(
        frequencies,
        quantity("vibration_magnitude", "1e10 1e10", r"\volt\per\coulomb", "2e6"),
        quantity("vibration_phase", "-180 179", r"\degree", "0.1"),
    )
    last = dcc_rows(path)[-1]
    assert (last.gain, last.unit, last.phase_deg, last.u_deg) == (1e10, "V/C", approx(-1), 0.05)


def test_a_thermometers_dcc_gives_no_gain(dcc):
    path = dcc(
        quantity("basic_referenceValue", "293", r"\kelvin"),
        quantity("basic_measurementError", "0.1", r"\kelvin", "0.1"),
    )
    with pytest.raises(NotCertifiedError):
        dcc_rows(path)


@pytest.mark.parametrize("title", ["Error (% of reading)", "Error (10^-6)"])
def test_usual_spellings(read, title):
    (row,), found = read("Instrument: Card, S/N D2", f"Kanal,{title},U (%),k", "Dev1/ai0,1,0.1,2")
    assert (row.input, found.serials) == ("ai0", ["D2"])
    assert row.gain == approx(1.01 if "%" in title else 1.000001)


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        (["error (%),U (%),k", "1,0.1,95"], "impossible"),
        (["Port,error (%),U (%),k", "ai0,1,0.1,2"], "'Port' is not known"),
    ],
)
def test_what_would_mislead_is_refused(read, lines, told):
    with pytest.raises(InputError, match=told):
        read(*lines)


def test_amplifier_with_two_channels(read):
    rows, _ = read(
        "channel,frequency (Hz),gain (mV/pC),U (%),k", "1,160,10.2,0.06,2", "2,160,10.05,0.06,2"
    )

    def factor(channel):
        certificate = InstrumentCertificate(file="", rows=rows, channel=channel)
        return certificate.of_setting(1e10, rows[0].unit, 160).factor

    assert factor("2") == approx(1.005)
    for channel in ("", "3"):
        with pytest.raises(NotCertifiedError, match="channel"):
            factor(channel)
