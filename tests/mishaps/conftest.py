import pytest

from support.closed_forms import import_records


@pytest.fixture
def imported(cli, tmp_path):
    """Imports records made from closed forms, and gives the result as JSON."""
    made = []

    def run(method, records, settings=None, sensor=None, **tables):
        made.append(out := tmp_path / f"run{len(made)}.h5")
        return import_records(cli, out, method, records, settings, sensor, **tables).json

    return run
