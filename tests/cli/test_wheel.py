import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_wheel_holds_the_four_packages_with_their_data(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info" not in name}
    packages = [ROOT / "labcal", *ROOT.glob("*/labcal_*")]
    files = [(p, f) for p in packages for f in p.rglob("*.*") if "__pycache__" not in f.parts]
    assert len(packages) == 4
    assert shipped == {file.relative_to(package.parent).as_posix() for package, file in files}
