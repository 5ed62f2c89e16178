import numpy as np
import pypdf
from matplotlib.image import imread

import labcal
from labcal.reports.figures import history_figure
from labcal.reports.history_layout import main_trends


def test_long_names_stay_within_a_comparisons_plots(cli, tmp_path):
    name = "National Metrology Institute of a Country with a Long Name"
    (path := tmp_path / "t.csv").write_text(f"point,lab,value,U,k\n1,{name},1,1,2\n1,B,2,1,2")
    assert cli("compare", path, "--out", tmp_path).status == 0
    plots = [imread(plot) for plot in tmp_path.glob("*.png")]
    assert len(plots) == 3
    for pixels in plots:
        assert np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]]).min() == 1


def test_a_tachometers_history_goes_by_speed(cli, lab):
    lab = lab("tachometer").brief()
    lab.run()
    shown = cli("history", lab.folder, "--serial", "0004").out
    assert ("Speed" in shown, "Hz" in shown) == (True, False)
    found = labcal.history(lab.folder, "0004")
    (legend,) = history_figure("", main_trends(found)).legends
    assert [text.get_text() for text in legend.get_texts()] == ["300 r/min"]


def test_long_numbers_do_not_run_into_the_column_before(lab):
    laboratory = lab("coil").brief()
    laboratory.settings["frequencies_hz"] = [100]
    laboratory.run()
    site = lab("coil", "in-situ", "site").brief()
    site.settings["frequencies_hz"] = [100]
    tables = site.run("site.h5").tables
    labcal.report(site.out, path := site.folder / "site.pdf")
    (row,) = next(rows for title, rows in tables.items() if title.startswith("Coefficient"))
    words = [word for page in pypdf.PdfReader(path).pages for word in page.extract_text().split()]
    assert f"{row['c']:.4g}" in words  # its U is about 1 %
