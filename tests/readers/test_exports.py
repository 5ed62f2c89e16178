"""The text exports of other instruments and programs, each filled with sines of our own."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pytest

RATE_HZ, FREQUENCY_HZ, SAMPLES = 2000, 73, 300
A, B = 1.25, 0.375  # the amplitudes of {a} and {b}; {ma} and {mb} are in thousandths


class Export(NamedTuple):
    head: str
    row: str
    channels: dict[str, tuple[float, str | None]]  # a unit of None: the file states none
    newline: str = "\r\n"
    ask: bool = False  # the file has other columns too, so the channels are named


EXPORTS = {
    "tektronix-mdo": Export(
        "Model,MDO3024\nFirmware Version,1.26\n\n"
        "Waveform Type,ANALOG,,Waveform Type,DIGITAL,\nPoint Format,Y,,Point Format,Y,\n"
        "Horizontal Units,s,,Horizontal Units,s,\nHorizontal Scale,0.015,,Horizontal Scale,0.015,\n"
        "Horizontal Delay,0.025,,,,\nSample Interval,0.0005,,Sample Interval,0.0005,\n"
        "Record Length,300,,Record Length,300,\nProbe Attenuation,10,,,,\n"
        "Vertical Units,V,,Vertical Units,V,V\nVertical Offset,0,,Threshold Used,1.4,1.4\n"
        "Vertical Scale,0.5,,,,\nVertical Position,-0.4,,,,\n,,,,,\n,,,,,\n"
        "Label,DUT,,Label,SYNC,GATE\nTIME,CH1,,TIME,D1,D0",
        "{t:.6e},{a:.5g},,{t:.6e},0,1",
        {"CH1": (A, "V")},
        ask=True,
    ),
    "tektronix-mso": Export(
        "Model,MSO46\nWaveform Type,ANALOG\nHorizontal Units,s\nSample Interval,5.00000000e-04\n"
        "Record Length,300\nZero Index,100\nVertical Units,A\n,\nTIME,CH3",
        "{t:.8e},{b:.8e}",
        {"CH3": (B, "A")},
    ),
    "lecroy": Export(
        "LECROYHDO6104,41177,Waveform\nSegments,1,SegmentSize,300\n"
        "Segment,TrigTime,TimeSinceSegment1\n#1,09-Apr-2025 08:15:42,0        \nTime,Ampl",
        "{t:.7g},{a:.7g}",
        {"Ampl": (A, None)},
    ),
    "keysight-infiniivision": Export(
        "x-axis,1,3\nsecond,Volt,Volt",
        "{ms:+.4f}E-03,{a:+.6f}E+00,{mb:+.4f}E-03",
        {"1": (A, "V"), "3": (B, "V")},
    ),
    "siglent-sds1000": Export(
        "Record Length,Analog:300\nSample Rate,2000.0\nVertical Scale,CH2: 0.50\n"
        "Vertical Offset,CH2:0.00000\nHorizontal Scale, 0.010000000\nSecond,Volt",
        "{t:.11f},{a:.5f}",
        {"Volt": (A, "V")},
    ),
    "siglent-sds800": Export(
        "Record Length,Analog:300\nSample Interval,5.000000E-04\nVertical Units,V,\n"
        "Vertical Scale,+5.000000E-01\nVertical Offset,+0.000000E+00\nHorizontal Units,s\n"
        "Horizontal Scale,+1.000000E-02\nModel,SDS814X HD\nSerial Number,SDS0042\n"
        "Software Version,1.2.3.4\nSource,C2\nSecond,Value",
        "{t:.9E},{a:.6E}",
        {"": (A, "V")},  # "Value" and "C2" are both fair names
    ),
    "picoscope": Export(
        "Time,Channel A,Channel B\n(ms),(V),(mV)\n",
        "{ms:.8f},{a:.8f},{mb:.8f}",
        {"Channel A": (A, "V"), "Channel B": (B, "V")},
    ),
    "rohde-schwarz-rtb": Export(
        "in s,C1 in V,C2 in V",
        "{t:.7E},{a:.7E},{b:.7E}",
        {"C1": (A, "V"), "C2": (B, "V")},
    ),
    "hioki-hilogger": Export(
        '"File name","SHAKE007.CSV","V 1.10"\n"Title comment","bench 4"\n'
        '"Trigger Time","\'25-04-09 08:15:42"\n'
        '"Ch","Mode","Range","Comment","Scaling","Ratio","Offset"\n'
        '"CH-1","Voltage","10V","dut","Off","-","-"\n"CH-2","Voltage","1V","ref","Off","-","-"\n'
        '"ALM","Alarm","","",\n"Time","CH-1[V]","CH-2[V]","ALM-CH1","Event",',
        "{t0:.9E},{a: .5E},{b: .5E},0,0,",
        {"CH-1": (A, "V"), "CH-2": (B, "V")},
        ask=True,
    ),
    "digilent-waveforms": Export(
        "#Digilent WaveForms Oscilloscope Acquisition\n#Device Name: Discovery2\n"
        "#Serial Number: SN:000042\n#Date Time: 2025-04-09 08:15:42.120\n#Sample rate: 2000Hz\n"
        "#Samples: 300\n#Trigger: Source: Channel 2 Type: Edge Condition: Rise Level: 0 V\n"
        "#Channel 1: Range: 500 mV/div Offset: 0 V\n#Channel 2: Range: 100 mV/div Offset: 0 V\n\n"
        "Time (s),Channel 1 (V),Channel 2 (V)",
        "{t:.6g},{a:.15g},{b:.15g}",
        {"Channel 1": (A, "V"), "Channel 2": (B, "V")},
    ),
    "moku": Export(
        "% Moku:Oscilloscope\n% Ch 1 - DC coupling, 1M Ohm impedance, 10 V range\n"
        "% Ch 2 - AC coupling, 50 Ohm impedance, 1 V range\n"
        "% Acquisition rate: 2.0000000000e+03 Hz, Precision mode\n% Internal 10 MHz clock\n"
        "% Time (s), Channel A (V), Channel B (V)",
        "{t:.10e}, {a:.10e}, {b:.10e}",
        {"Channel A": (A, "V"), "Channel B": (B, "V")},
    ),
    "campbell-toa5": Export(
        '"TOA5","Pier","CR6","4207","CR6.Std.12","CPU:sway.CR6","815","Fast"\n'
        '"TIMESTAMP","RECORD","Servo","Geophone"\n"TS","RN","mV","mm/s"\n"","","Smp","Smp"',
        '"{stamp}",{n},{ma:.7g},{b:.7g}',
        {"Servo": (A, "V"), "Geophone": (B, "mm/s")},
        ask=True,
    ),
    "ltspice": Export(
        "time\tV(n004)\tV(out)",
        "{t0:.15e}\t{a:.6e}\t{b:.6e}",
        {"V(n004)": (A, None), "V(out)": (B, None)},
    ),
    "audacity": Export(
        "C:\\lab\\shaker run 3.txt\n"
        "Sample Rate: 2000 Hz. Sample values on linear scale. 1 channel (mono).\n"
        "Length processed: 300 samples, 0.15000 seconds.\n"
        "Peak amplitude: 0.37500 (linear) -8.51937 dB.  Unweighted RMS: -11.52967 dB.\n"
        "DC offset: 0.00010 linear, -80.00000 dB.\n",
        "{b:.5f}",
        {"": (B, None)},
    ),
    "sox": Export(
        "; Sample Rate 2000\n; Channels 2",
        "{t0:16.8g} {b:16.11g} {half:15.11g} ",
        {"": (B, None), " ": (A / 2, None)},
    ),
    "phyphox": Export(
        '"Time (s)","Acceleration x (m/s^2)","Acceleration y (m/s^2)"',
        "{t0:.9E},{a:.9E},{b:.9E}",
        {"Acceleration x": (A, "m/s^2"), "Acceleration y": (B, "m/s^2")},
        newline="\n",
    ),
    "saleae-logic": Export(
        "Time [s],Channel 0,Channel 3",
        "{t0:.9f},{a:.3f},{b:.3f}",
        {"Channel 0": (A, None), "Channel 3": (B, None)},
        newline="\n",
    ),
    "hantek-dso2000": Export(
        "nr,time,ch1,ch2",
        "{n},{t0:g},{a:.4g},{b:.4g}",
        {"ch1": (A, None), "ch2": (B, None)},
        newline="\n",
        ask=True,
    ),
}


def rows(export):
    start = datetime(2025, 4, 9, 8, 15, 42, tzinfo=UTC)
    for n in range(SAMPLES):
        t0, t = n / RATE_HZ, (n - 100) / RATE_HZ
        angle = 2 * np.pi * FREQUENCY_HZ * t0
        a, b = A * np.cos(angle + 0.3), B * np.cos(angle - 1.1)
        stamp = f"{start + timedelta(seconds=t0):%Y-%m-%d %H:%M:%S.%f}".rstrip("0").rstrip(".")
        times = {"n": n, "t": t, "t0": t0, "ms": t * 1e3, "stamp": stamp}
        yield export.row.format(a=a, b=b, ma=a * 1e3, mb=b * 1e3, half=a / 2, **times)


@pytest.mark.parametrize("name", EXPORTS)
def test_export_is_read_without_help(cli, tmp_path, name):
    export, path = EXPORTS[name], tmp_path / "export.csv"
    text = "\n".join([export.head, *rows(export), ""])
    path.write_text(text, encoding="ascii", newline=export.newline)
    asked = [word for title in export.channels for word in ("--channel", title) if export.ask]
    found = cli("fit", path, *asked, "--json").json

    assert found["samples"] == SAMPLES
    assert found["sample_rate_hz"] == pytest.approx(RATE_HZ, rel=1e-6)
    assert found["frequency_hz"] == pytest.approx(FREQUENCY_HZ, rel=1e-4)
    assert len(found["channels"]) == len(export.channels), found["channels"]
    for channel, (title, (amplitude, unit)) in zip(
        found["channels"], export.channels.items(), strict=True
    ):
        assert title.strip() in channel["name"]
        assert channel["amplitude"] == pytest.approx(amplitude, rel=1e-3)
        assert channel["unit"] in ([unit] if unit else ["V", "", None])
