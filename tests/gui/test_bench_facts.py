import tomllib

import pytest

from support.lab import write_toml


@pytest.mark.parametrize("in_a_file", [False, True])
def test_saving_a_recipe_keeps_its_bench(technician, lab, tmp_path, in_a_file):
    bench, facts = lab().short(), {"mains_hz": 60, "adopted": ["axis angle"]}
    path = write_toml(tmp_path / "facts.toml", facts)
    bench.recipe["bench"] = path.name if in_a_file else facts
    technician.launch()
    technician.set_up(bench)
    technician.press("Save recipe...", out := tmp_path / "elsewhere" / "saved.toml")
    technician.rest()
    saved = tomllib.loads(out.read_text("utf-8"))["bench"]
    assert saved == (str(path.resolve()) if in_a_file else facts)


def test_a_stored_run_takes_what_the_bench_file_adopts(technician, lab, tmp_path):
    bench = lab().short()
    bench.bench.pop("adopted", None)
    line = bench.run().warnings[-1].splitlines()[-1]
    (path := tmp_path / "facts.toml").write_text(line, "utf-8")
    window = technician.launch()
    review = window.review
    review.open(bench.out)
    technician.rest()
    window.pages.setCurrentWidget(review)
    assert "Assumed values make up" in review.budget.total.text()
    review.more.setCurrentWidget(review.forms.parent())
    technician.press("Use bench file...", path)
    technician.rest()
    assert (review.result.unconfirmed, list(review.result.overrides)) == ([], ["bench.adopted"])
    assert "Assumed" not in review.budget.total.text()
