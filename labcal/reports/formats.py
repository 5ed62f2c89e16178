"""Writing a certificate in the format that its file's name asks for."""

from importlib import import_module
from pathlib import Path

from labcal.errors import InputError
from labcal.reports.certificate import Certificate
from labcal.store.durable import replacing

# Each brings a large library, so only the one that is wanted is loaded.
WRITERS = {
    ".pdf": ("pdf", "write_pdf"),
    ".xml": ("dcc", "write_dcc"),
    ".xlsx": ("workbook", "write_workbook"),
    ".csv": ("data_files", "write_csv"),
    ".json": ("data_files", "write_json"),
}


def write_certificate(certificate: Certificate, path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: the name must end in one of {', '.join(WRITERS)}.")
    module, function = WRITERS[path.suffix.lower()]
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        getattr(import_module(f"labcal.reports.{module}"), function)(certificate, draft)
