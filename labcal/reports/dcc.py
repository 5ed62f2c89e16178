"""The certificate as a Digital Calibration Certificate, version 3.3.0."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from labcal import __version__
from labcal.model.result import Point
from labcal.readers.dcc import NAMESPACES
from labcal.reports import wording
from labcal.reports.certificate import Certificate
from labcal.reports.units import abscissa, shown_unit

D, SI = (ElementMaker(namespace=NAMESPACES[prefix], nsmap=NAMESPACES) for prefix in ("dcc", "si"))

_D_SI = {
    "V": r"\volt", "mV": r"\milli\volt", "pC": r"\pico\coulomb", "m": r"\metre",
    "(m/s)": r"\metre\second\tothe{-1}", "(m/s^2)": r"\metre\second\tothe{-2}",
}  # fmt: skip
_WHOLE_UNITS = {
    "Hz": r"\hertz", "r/min": r"\minute\tothe{-1}", "V/V": r"\one", "°C": r"\degreecelsius",
    "%": r"\percent", "Pa": r"\pascal", "µm/s": r"\micro\metre\second\tothe{-1}",
}  # fmt: skip
_CONDITIONS = {
    "Air temperature": "basic_temperature",
    "Relative humidity": "basic_humidityRelative",
    "Sensor temperature": "vibration_sensorTemperature",
}
_DECISIONS = {"pass": "pass", "fail": "fail", "undecided": "noPass"}
_NOT_STATED = "not stated"


def _unit(unit: str) -> str:
    if unit in _WHOLE_UNITS:
        return _WHOLE_UNITS[unit]
    over, under = unit.rsplit("/", 1) if unit.endswith("/V") else unit.split("/", 1)
    return rf"{_D_SI[over]}\per{_D_SI[under]}"


def _text(tag: str, text: str, **attributes: str) -> Any:
    return D(tag, D.content(text.strip() or _NOT_STATED, lang="en"), **attributes)


def _word(text: str) -> str:
    """For the schema's strings, which are on one line and never empty."""
    return " ".join(text.split()) or _NOT_STATED


def _contact(tag: str, name: str, address: str) -> Any:
    return D(tag, _text("name", name), D.location(_text("further", address)))


def _serial(serial: str) -> Any:
    return D.identifications(
        D.identification(
            D.issuer("manufacturer"),
            D.value(_word(serial)),
            _text("name", "Serial number"),
            refType="basic_serialNo",
        )
    )


def write_dcc(certificate: Certificate, path: Path) -> None:
    root = D.digitalCalibrationCertificate(
        _administrative(certificate),
        D.measurementResults(_measurement(certificate)),
        schemaVersion="3.3.0",
    )
    path.write_bytes(
        etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    )


def _administrative(certificate: Certificate) -> Any:
    stated, laboratory = certificate.particulars, certificate.laboratory
    result, sensor = certificate.result, certificate.recipe.sensor
    maker = [D.manufacturer(_text("name", sensor.manufacturer))] if sensor.manufacturer else []
    return D.administrativeData(
        D.dccSoftware(D.software(_text("name", "labcal"), D.release(__version__))),
        D.coreData(
            D.countryCodeISO3166_1(laboratory.country_code if laboratory else "ZZ"),
            D.usedLangCodeISO639_1("en"),
            D.mandatoryLangCodeISO639_1("en"),
            D.uniqueIdentifier(
                _word(" ".join([*certificate.marks, stated.number or result.raw_sha256]))
            ),
            D.beginPerformanceDate(result.started_utc[:10]),
            D.endPerformanceDate(result.ended_utc[:10]),
            D.performanceLocation("other" if stated.place else "laboratory"),
            D.issueDate(str(certificate.issued)),
        ),
        D.items(
            D.item(
                _text("name", sensor.model),
                *maker,
                D.model(_word(sensor.model)),
                _serial(sensor.serial),
            )
        ),
        D.calibrationLaboratory(
            _contact(
                "contact", *((laboratory.name, laboratory.address) if laboratory else ("", ""))
            )
        ),
        D.respPersons(
            D.respPerson(
                D.person(_text("name", laboratory.signatory if laboratory else "")),
                D.mainSigner("true"),
            )
        ),
        _contact("customer", stated.customer, stated.customer_address),
        D.statements(
            *(
                D.statement(_text("declaration", text), **kind)
                for text, kind in _statements(certificate)
            )
        ),
    )


def _statements(certificate: Certificate) -> Iterator[tuple[str, dict[str, str]]]:
    if certificate.result.simulated:
        yield wording.SIMULATED, {"refType": "labcal_simulated"}
    if missing := certificate.missing():
        yield f"DRAFT. It lacks: {'; '.join(missing)}.", {"refType": "labcal_draft"}
    if certificate.laboratory:
        yield certificate.laboratory.traceability, {"refType": "basic_metrologicallyTraceableToSI"}
    if decision := wording.decision(certificate):
        yield decision, {"refType": "basic_conformity"}
    yield wording.uncertainty(certificate), {}
    yield from ((note, {}) for note in wording.notes(certificate))
    yield f"SHA-256 of the raw data: {certificate.result.raw_sha256}", {}


def _measurement(certificate: Certificate) -> Any:
    method, result = certificate.method, certificate.result
    kind = (
        {"refType": "vibration_primarySineCalibration"} if result.method == "interferometry" else {}
    )
    equipment = [
        D.measuringEquipment(
            _text("name", each.name),
            _text("description", f"Calibration due: {each.calibration_due or _NOT_STATED}"),
            _serial(each.serial),
        )
        for each in certificate.equipment
    ]
    conditions = list(_conditions(certificate))
    channels = dict.fromkeys(point.channel for point in result.points)
    return D.measurementResult(
        _text("name", method.title),
        D.usedMethods(
            D.usedMethod(
                _text("name", method.title),
                _text("description", wording.conventions(certificate)),
                **kind,
            )
        ),
        *([D.measuringEquipments(*equipment)] if equipment else []),
        *([D.influenceConditions(*conditions)] if conditions else []),
        D.results(*(_result(certificate, channel) for channel in channels or ["sensor"])),
    )


def _conditions(certificate: Certificate) -> Iterator[Any]:
    for name, (ends, unit) in certificate.conditions().items():
        quantities = [
            D.quantity(_text("name", which), SI.real(SI.value(f"{end:.6g}"), SI.unit(_unit(unit))))
            for which, end in zip(("Lowest", "Highest"), ends, strict=True)
        ]
        kind = {"refType": _CONDITIONS[name]} if name in _CONDITIONS else {}
        yield D.influenceCondition(_text("name", name), D.data(*quantities), **kind)
    for name, text in wording.mounting(certificate).items():
        yield D.influenceCondition(_text("name", name), D.data(_text("text", text)))


def _listed(values: Sequence[Any]) -> str:
    return " ".join(f"{value:f}" for value in values)


def _real_list(
    values: Sequence[Any], unit: str, expanded: Sequence[Any] = (), k: Sequence[Any] = ()
) -> Any:
    found = SI.realListXMLList(SI.valueXMLList(_listed(values)), SI.unitXMLList(unit))
    if expanded:
        found.append(
            SI.measurementUncertaintyUnivariateXMLList(
                SI.expandedMUXMLList(
                    SI.valueExpandedMUXMLList(_listed(expanded)),
                    SI.coverageFactorXMLList(_listed(k)),
                    SI.coverageProbabilityXMLList("0.95"),
                )
            )
        )
    return found


def _result(certificate: Certificate, channel: str) -> Any:
    result = certificate.result
    points: list[Point] = [
        p for p in result.points if p.channel == channel and p.magnitude is not None
    ]
    if not points:
        return D.result(_text("name", channel), D.data(_text("text", "No point has a value.")))
    rows = [certificate.row(point) for point in points]
    column: dict[str, list[Any]] = {key: [row.get(key) for row in rows] for key in rows[0]}
    axis, unit = abscissa(result), shown_unit(result)[1]
    output = {"C": "Charge", "V": "Voltage"}.get(result.unit[0]) if result.unit != "V/V" else None
    absolute = [
        (m * u / 100).normalize()
        for m, u in zip(column["magnitude"], column["U_magnitude_percent"], strict=True)
    ]
    magnitude = D.quantity(
        _text("name", certificate.columns()["magnitude"][0]),
        _real_list(column["magnitude"], _unit(unit), absolute, column["k"]),
        D.relativeUncertainty(
            D.relativeUncertaintyXmlList(
                SI.valueXMLList(_listed(column["U_magnitude_percent"])), SI.unitXMLList(r"\percent")
            )
        ),
        refType=f"vibration_magnitudeTransferCoef{output} " * bool(output) + "vibration_magnitude",
    )
    if all(column["conformity"]):
        decisions = D.conformityXMLList(" ".join(_DECISIONS[each] for each in column["conformity"]))
        magnitude.append(D.measurementMetaData(D.metaData(decisions, refType="basic_conformity")))
    index = "vibration_frequency basic_nominalValue basic_tableIndex0"
    table = D.list(
        D.quantity(
            _text("name", axis.name), _real_list(column["at"], _unit(axis.unit)), refType=index
        ),
        magnitude,
        refType="basic_1IndexTable",
    )
    if column.get("phase_deg", [None])[0] is not None:
        phases = _real_list(column["phase_deg"], r"\degree", column["U_phase_deg"], column["k"])
        table.append(
            D.quantity(
                _text("name", "Phase, output minus input"), phases, refType="vibration_phase"
            )
        )
    if all(isinstance(level, Decimal) for level in column.get("acceleration_m_s2", [None])):
        levels = _real_list(column["acceleration_m_s2"], _D_SI["(m/s^2)"])
        kind = "vibration_accelerationAmplitude basic_nominalValue"
        table.append(D.quantity(_text("name", "Acceleration amplitude"), levels, refType=kind))
    function = {"refType": f"vibration_{output.lower()}TransferFunction"} if output else {}
    return D.result(_text("name", channel), D.data(table), **function)
