import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pypdf
import pytest
from lxml import etree

import labcal
from labcal.plugin import read_calibration
from labcal.reports.signing import sign_documents

pytest.importorskip("pyhanko", reason="the extra `sign` is not installed")
pytest.importorskip("signxml", reason="the extra `sign` is not installed")

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import pkcs12

KEYS = {
    "rsa": lambda: rsa.generate_private_key(65537, 2048),
    "ec": lambda: ec.generate_private_key(ec.SECP256R1()),
    "ed25519": ed25519.Ed25519PrivateKey.generate,
}


def certified(name, key, issuer, issuer_key, days=(-1, 30), is_authority=True):
    def named(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    first, last = (datetime.now(UTC) + timedelta(days=each) for each in days)
    builder = x509.CertificateBuilder(
        named(issuer), named(name), key.public_key(), x509.random_serial_number(), first, last
    )
    builder = builder.add_extension(x509.BasicConstraints(is_authority, None), critical=True)
    return builder.sign(issuer_key, hashes.SHA256())


def write_key(folder, kind="ec", password="sésame", days=(-1, 30)):
    """With an authority in between, so that only an embedded chain leads to root.pem."""
    root_key, middle_key, key = KEYS["ec"](), KEYS["ec"](), KEYS[kind]()
    root = certified("Root", root_key, "Root", root_key)
    (folder / "root.pem").write_bytes(root.public_bytes(serialization.Encoding.PEM))
    middle = certified("Middle", middle_key, "Root", root_key)
    own = certified("Test laboratory", key, "Middle", middle_key, days, is_authority=False)
    lock = serialization.NoEncryption()
    if password:
        lock = serialization.BestAvailableEncryption(password.encode())
    content = pkcs12.serialize_key_and_certificates(b"key", key, own, [middle], lock)
    (path := folder / "key.p12").write_bytes(content)
    return path


@pytest.fixture
def issue(cli, lab, own_profile, tmp_path, monkeypatch):
    lab("back-to-back").brief().run()
    own_profile('signing_key = "key.p12"')
    monkeypatch.setenv("LABCAL_KEY_PASSWORD", "sésame")
    words = ["--approved-by", "Jones", "--workspace", tmp_path / "ws", "--json"]
    return lambda: cli("issue", tmp_path / "run.h5", *words)


def changed(path, old, new):
    content = path.read_bytes()
    assert old in content
    (copy := path.parents[3] / f"changed{path.suffix}").write_bytes(content.replace(old, new, 1))
    return copy


@pytest.mark.parametrize("kind", ["rsa", "ec"])
def test_other_programs_accept_the_signatures_and_reject_a_change(issue, tmp_path, kind):
    if not (shutil.which("pdfsig") and shutil.which("xmlsec1")):
        pytest.skip("needs pdfsig (poppler-utils) and xmlsec1")
    write_key(tmp_path, kind)
    folder = Path(issue().json["folder"])

    def pdfsig(path):
        return subprocess.run(["pdfsig", "-nocert", path], capture_output=True, text=True).stdout

    def is_accepted(path):
        words = ["xmlsec1", "--verify", "--trusted-pem", tmp_path / "root.pem", path]
        return subprocess.run(words, capture_output=True).returncode == 0

    said = pdfsig(pdf := folder / "certificate.pdf")
    for line in ("Signature is Valid", "Total document signed", "ETSI.CAdES", "Test laboratory"):
        assert line in said
    assert "Digest Mismatch" in pdfsig(changed(pdf, b"certificate SIM", b"certificate MIS"))
    assert is_accepted(dcc := folder / "certificate.xml")
    assert not is_accepted(changed(dcc, b"Jones", b"Smith"))


def test_signed_documents_stay_what_they_were(cli, issue, tmp_path, reference_data, monkeypatch):
    from asn1crypto import cms

    write_key(tmp_path, password=None)
    monkeypatch.delenv("LABCAL_KEY_PASSWORD")
    folder = Path(issue().json["folder"])
    schema = etree.XMLSchema(etree.parse(reference_data / "dcc/schema/dcc/v3.3.0.xsd"))
    schema.assertValid(etree.parse(folder / "certificate.xml"))
    (value,) = read_calibration(folder / "certificate.xml", "key").values
    (point,) = labcal.analyse(tmp_path / "run.h5").points
    assert value.magnitude / point.magnitude == pytest.approx(1, abs=1e-4)
    pdf = pypdf.PdfReader(folder / "certificate.pdf")
    assert (pdf.xmp_metadata.pdfaid_part, pdf.xmp_metadata.pdfaid_conformance) == ("3", "B")
    (field,) = (each.get_object() for each in pdf.root_object["/AcroForm"]["/Fields"])
    assert field["/F"] & 0b100111 == 0b100  # PDF/A wants it printable, and not hidden
    signature = cms.ContentInfo.load(field["/V"]["/Contents"].original_bytes)
    assert len(signature["content"]["certificates"]) == 2
    first = pdf.pages[0].extract_text()
    assert ("Signed electronically" in first, "Signature" in first) == (True, False)
    assert "key.p12" not in (folder / "certificate.json").read_text("utf-8")
    assert cli("verify", folder).status == 0


def test_wrong_password_issues_nothing(issue, tmp_path):
    write_key(tmp_path, password="another")
    outcome = issue()
    assert (outcome.status, "LABCAL_KEY_PASSWORD" in outcome.err + outcome.out) == (2, True)
    assert [each for each in (tmp_path / "ws/certificates").iterdir() if each.is_dir()] == []


@pytest.mark.parametrize(
    ("key", "password", "message"),
    [
        ({}, None, "needs a password.*LABCAL_KEY_PASSWORD"),
        ({}, "wrong", "does not open.*LABCAL_KEY_PASSWORD"),
        ({"days": (-9, -1)}, "sésame", "expired on"),
        ({"days": (1, 9)}, "sésame", "not valid before"),
        ({"kind": "ed25519"}, "sésame", "neither an RSA key nor an EC key"),
        (b"-----BEGIN PRIVATE KEY-----", "sésame", "not a PKCS#12 file"),
        (b"", "sésame", "not a PKCS#12 file"),
        (None, "sésame", "cannot be read"),
    ],
)
def test_key_that_cannot_be_used(tmp_path, key, password, message):
    if isinstance(key, dict):
        write_key(tmp_path, **key)
    elif key is not None:
        (tmp_path / "key.p12").write_bytes(key)
    with pytest.raises(labcal.InputError, match=message):
        sign_documents(tmp_path / "c.pdf", tmp_path / "c.xml", tmp_path / "key.p12", password)


def test_missing_package_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "signxml", None)
    with pytest.raises(labcal.InputError, match=r"needs signxml.*pip install"):
        sign_documents(tmp_path / "c.pdf", tmp_path / "c.xml", write_key(tmp_path), "sésame")
