"""The certificate as a Digital Calibration Certificate, version 3.3.0."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from lxml import etree

from labcal import __version__
from labcal.model.paperwork import Equipment
from labcal.reports import wording
from labcal.reports.certificate import MOUNTING, Certificate
from labcal.reports.dcc_conformity import conformity_statements
from labcal.reports.dcc_elements import NOT_STATED, D, real, ref_type, text
from labcal.reports.dcc_results import results
from labcal.reports.notes import notes


def _word(words: str) -> str:
    """For the schema's strings, which are on one line and never empty."""
    return " ".join(words.split()) or NOT_STATED


def _contact(tag: str, name: str, address: str) -> Any:
    return D(tag, text("name", name), D.location(text("further", address)))


def _identification(issuer: str, value: str, name: str, kind: str) -> Any:
    return D.identifications(
        D.identification(D.issuer(issuer), D.value(_word(value)), text("name", name), refType=kind)
    )


def _serial(serial: str) -> Any:
    return _identification("manufacturer", serial, "Serial number", "basic_serialNo")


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
    name, address = (laboratory.name, laboratory.address) if laboratory else ("", "")
    is_signed = certificate.approval and certificate.approval.is_signed
    return D.administrativeData(
        D.dccSoftware(D.software(text("name", "labcal"), D.release(__version__))),
        D.coreData(*_core(certificate)),
        D.items(D.item(*_item(certificate))),
        D.calibrationLaboratory(
            _contact("contact", name, address),
            *([D.cryptElectronicSignature("true")] if is_signed else []),
        ),
        D.respPersons(*_persons(certificate)),
        _contact("customer", stated.customer, stated.customer_address),
        D.statements(*_statements(certificate)),
    )


def _identifier(certificate: Certificate, number: str) -> str:
    return _word(" ".join([*certificate.marks, number]))


def _core(certificate: Certificate) -> Iterator[Any]:
    stated, laboratory, result = certificate.particulars, certificate.laboratory, certificate.result
    yield D.countryCodeISO3166_1(laboratory.country_code if laboratory else "ZZ")
    yield D.usedLangCodeISO639_1("en")
    yield D.mandatoryLangCodeISO639_1("en")
    yield D.uniqueIdentifier(_identifier(certificate, stated.number or result.raw_sha256))
    if stated.order:
        yield _identification("customer", stated.order, "Order", "basic_orderNo")
    if stated.received_date:
        yield D.receiptDate(str(stated.received_date))
    # The schema demands these dates. Without them it is a draft, which says that it lacks them.
    first, last = certificate.calibrated or (result.started_utc[:10],) * 2
    yield D.beginPerformanceDate(str(first))
    yield D.endPerformanceDate(str(last))
    yield D.performanceLocation("other" if stated.place else "laboratory")
    yield D.issueDate(str(certificate.issued))
    if (approval := certificate.approval) and (words := wording.amendment(certificate)):
        earlier = _identifier(certificate, approval.supersedes)
        yield D.reportAmendedSubstituted(
            D.typeOfChange("substituted"), D.replacedUniqueIdentifier(earlier)
        )
        name = f"Calibration certificate {approval.supersedes}"
        yield _referral("previousReport", name, earlier, text("description", words))


def _referral(tag: str, name: str, number: str, *more: Any) -> Any:
    """To another certificate, by its number. Its digest is not at hand."""
    digest = D.procedure(NOT_STATED), D.value(NOT_STATED)
    return D(tag, text("referral", name), D.referralID(_word(number)), *digest, *more)


def _item(certificate: Certificate) -> Iterator[Any]:
    sensor = certificate.recipe.sensor
    yield text("name", sensor.model)
    if condition := certificate.particulars.received_condition:
        yield text("description", f"Condition on receipt: {condition}")
    if sensor.manufacturer:
        yield D.manufacturer(text("name", sensor.manufacturer))
    yield D.model(_word(sensor.model))
    yield _serial(sensor.serial)


def _persons(certificate: Certificate) -> Iterator[Any]:
    signatory = certificate.laboratory.signatory if certificate.laboratory else ""
    if approval := certificate.approval:
        yield D.respPerson(
            D.person(text("name", approval.by)), D.role("Approver"), D.mainSigner("true")
        )
    else:
        yield D.respPerson(D.person(text("name", signatory)), D.mainSigner("true"))
    if operator := certificate.particulars.operator:
        yield D.respPerson(D.person(text("name", operator)), D.role("Operator"))


def _statements(certificate: Certificate) -> Iterator[Any]:
    def statement(words: str, kind: str, *more: Any) -> Any:
        return D.statement(text("declaration", words), *more, refType=kind)

    laboratory = certificate.laboratory
    if certificate.result.simulated:
        yield statement(wording.SIMULATED, "labcal_simulated")
    if missing := certificate.missing():
        yield statement(f"DRAFT. It lacks: {'; '.join(missing)}.", "labcal_draft")
    if certificate.approval and (words := wording.amendment(certificate)):
        issued = certificate.approval.superseded_issued
        yield statement(words, "labcal_amendment", *([D.date(str(issued))] if issued else []))
    if laboratory:
        yield statement(laboratory.traceability, "basic_metrologicallyTraceableToSI")
    if laboratory and laboratory.accreditation:
        yield statement(laboratory.accreditation, "labcal_accreditation")
    if place := certificate.particulars.place:
        location = D.location(text("further", place))
        yield statement(f"Place of calibration: {place}", "labcal_place", location)
    yield from (statement(words, "labcal_waiver") for words in wording.waivers(certificate))
    yield from conformity_statements(certificate)
    yield statement(wording.uncertainty(certificate), "labcal_uncertainty")
    yield statement(wording.validity(certificate), "labcal_validity")
    yield from (statement(note, "labcal_remark") for note in notes(certificate))
    yield statement(f"SHA-256 of the raw data: {certificate.result.raw_sha256}", "labcal_rawData")


def _equipment(each: Equipment) -> Iterator[Any]:
    facts = {
        "Calibrated by": each.calibrated_by,
        "Calibration date": each.calibration_date,
        "Calibration due": each.calibration_due or NOT_STATED,
    }
    yield text("name", each.name)
    yield text("description", "\n".join(f"{name}: {fact}" for name, fact in facts.items() if fact))
    if each.certificate_number:
        by = f", issued by {each.calibrated_by}" if each.calibrated_by else ""
        yield _referral("certificate", f"Calibration certificate{by}", each.certificate_number)
    yield _serial(each.serial)


def _measurement(certificate: Certificate) -> Any:
    method = certificate.method
    equipment = [D.measuringEquipment(*_equipment(each)) for each in certificate.equipment]
    conditions = list(_conditions(certificate))
    return D.measurementResult(
        text("name", method.title),
        D.usedMethods(
            D.usedMethod(
                text("name", method.title),
                text("description", wording.conventions(certificate)),
                **ref_type(method.dcc_type),
            )
        ),
        *([D.measuringEquipments(*equipment)] if equipment else []),
        *([D.influenceConditions(*conditions)] if conditions else []),
        D.results(*results(certificate)),
    )


def _conditions(certificate: Certificate) -> Iterator[Any]:
    for column, *ends in certificate.conditions():
        quantities = [
            D.quantity(text("name", which), real(Decimal(column.text(end)), column.unit))
            for which, end in zip(("Lowest", "Highest"), ends, strict=True)
        ]
        name = text("name", column.heading)
        yield D.influenceCondition(name, D.data(*quantities), **ref_type(column.dcc_type))
    for subject, words in wording.mounting(certificate).items():
        kind = ref_type("vibration_mountingConditions" if subject in MOUNTING.values() else "")
        yield D.influenceCondition(text("name", subject), D.data(text("text", words)), **kind)
