"""Signing a certificate with the laboratory's key. Nothing here uses the network."""

import warnings
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from lxml import etree

from labcal.errors import InputError
from labcal.extras import import_extra
from labcal.store.durable import replacing

_USER = "Signing a certificate"
_PASSWORD = "the environment variable LABCAL_KEY_PASSWORD"


class _Key(NamedTuple):
    private: Any
    chain: list[Any]  # the key's own certificate comes first
    xml_algorithm: str


def sign_documents(pdf: Path, dcc: Path, key: Path, password: str | None) -> None:
    """Sign both files in place with a PKCS#12 file: PAdES, and an enveloped XML signature.

    Raises:
        InputError: If a package is missing or the key cannot be used. No file is changed then.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*DSA is deprecated")  # which no key of ours uses
        pyhanko = import_extra(
            "pyhanko", _USER, "keys", "sign.signers", "sign.fields", "pdf_utils.incremental_writer"
        )
        signxml = import_extra("signxml", _USER)
        found = _read_key(key, password)
        signed = {pdf: _signed_pdf(pyhanko, pdf, found), dcc: _signed_dcc(signxml, dcc, found)}
    for path, content in signed.items():
        with replacing(path) as draft:
            draft.write_bytes(content)


def _read_key(path: Path, password: str | None) -> _Key:
    primitives = import_extra(
        "cryptography", _USER, "hazmat.primitives.serialization.pkcs12"
    ).hazmat.primitives
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"The signing key {path} cannot be read: {error.strerror}. Check signing_key in "
            "laboratory.toml."
        ) from None
    try:
        private, own, others = primitives.serialization.pkcs12.load_key_and_certificates(
            content, password.encode() if password else None
        )
    except ValueError:
        raise InputError(_why_it_does_not_open(path, content, password)) from None
    if private is None or own is None:
        raise InputError(
            f"{path} does not hold a private key together with its certificate. Export it again "
            "with both."
        )
    _refuse_out_of_date(path, own)
    if isinstance(private, primitives.asymmetric.rsa.RSAPrivateKey):
        return _Key(private, [own, *others], "rsa-sha256")
    if isinstance(private, primitives.asymmetric.ec.EllipticCurvePrivateKey):
        return _Key(private, [own, *others], "ecdsa-sha256")
    raise InputError(
        f"The signing key {path} is neither an RSA key nor an EC key. Use one that is."
    )


def _why_it_does_not_open(path: Path, content: bytes, password: str | None) -> str:
    try:
        import_extra("asn1crypto", _USER, "pkcs12").pkcs12.Pfx.load(content)["auth_safe"]
    except (ValueError, TypeError, KeyError):
        return (
            f"The signing key {path} is not a PKCS#12 file (.p12 or .pfx), or is damaged. Export "
            "it again."
        )
    if password:
        return f"The password does not open the signing key {path}. Correct it in {_PASSWORD}."
    return f"The signing key {path} needs a password. Give it in {_PASSWORD}."


def _refuse_out_of_date(path: Path, certificate: Any) -> None:
    now = datetime.now(UTC)
    if now > (last := certificate.not_valid_after_utc):
        raise InputError(
            f"The signing key {path} expired on {last:%Y-%m-%d at %H:%M} UTC. Name a new one as "
            "signing_key in laboratory.toml."
        )
    if now < (first := certificate.not_valid_before_utc):
        raise InputError(
            f"The signing key {path} is not valid before {first:%Y-%m-%d at %H:%M} UTC. Check the "
            "computer's clock, or use the key that is valid now."
        )


def _signed_pdf(pyhanko: Any, path: Path, key: _Key) -> bytes:
    forms = import_extra("cryptography", _USER).hazmat.primitives.serialization
    stores = import_extra("pyhanko_certvalidator", _USER, "registry").registry
    pem = b"".join(each.public_bytes(forms.Encoding.PEM) for each in key.chain)
    chain = list(pyhanko.keys.load_certs_from_pemder_data(pem))
    private = key.private.private_bytes(
        forms.Encoding.DER, forms.PrivateFormat.PKCS8, forms.NoEncryption()
    )
    signers = pyhanko.sign.signers
    signer = signers.SimpleSigner(
        chain[0],
        pyhanko.keys.load_private_key_from_pemder_data(private, None),
        stores.SimpleCertificateStore.from_certs(chain[1:]),
    )
    # The field is invisible: a visible one would bring a font that PDF/A does not allow.
    about = signers.PdfSignatureMetadata(
        field_name="Laboratory", subfilter=pyhanko.sign.fields.SigSeedSubFilter.PADES
    )
    writer = pyhanko.pdf_utils.incremental_writer.IncrementalPdfFileWriter(
        BytesIO(path.read_bytes())
    )
    return bytes(signers.sign_pdf(writer, about, signer, output=BytesIO()).getvalue())


def _signed_dcc(signxml: Any, path: Path, key: _Key) -> bytes:
    """The signature becomes the root's last child, which is where the schema has it."""
    signer = signxml.XMLSigner(
        signature_algorithm=key.xml_algorithm,
        c14n_algorithm=signxml.CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
    )
    root = signer.sign(etree.fromstring(path.read_bytes()), key=key.private, cert=key.chain)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8"))
