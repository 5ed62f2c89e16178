"""What a bench file states reaches the result, and stays with the run."""

import pytest

import labcal
from support.lab import write_toml


def row(value, source="own", **more):
    return {"quantity": "magnitude", "source": source, "value": value} | more


def sizes(result, source="own"):
    budgets = (point.budget["magnitude"] for point in result.points)
    return [sum(c.u for c in each.components if c.source == source) for each in budgets]


def stored_facts(run):
    with labcal.open_run(run) as opened:
        return opened.header["recipe"]["bench"]


def test_a_manifest_names_a_whole_bench_and_the_run_stands_alone(imported, lab, tmp_path):
    content = lab().bench | {"budget": [row(0.001)], "mains_hz": 60}
    path = write_toml(tmp_path / "bench.toml", content)
    assert imported(bench="bench.toml").status == 0
    path.unlink()
    assert sizes(labcal.analyse(tmp_path / "run.h5")) == [0.001]
    assert stored_facts(tmp_path / "run.h5")["mains_hz"] == 60


def test_reprocessing_replaces_only_the_keys_that_the_file_states(imported, tmp_path):
    imported(bench={"budget": [row(0.001)]})
    path, run = write_toml(tmp_path / "bench.toml", {"adopted": ["a"]}), tmp_path / "run.h5"
    result = labcal.analyse(run, {"bench": path})
    assert (sizes(result), result.overrides) == ([0.001], {"bench.adopted": ["a"]})
    write_toml(path, {"budget": [row(0.002)]})
    assert sizes(labcal.analyse(run, {"bench": path})) == [0.002]
    assert sizes(labcal.analyse(run, {"bench": None})) == [0]


def test_the_most_particular_row_holds_in_its_band(imported, tmp_path):
    rows = [row(0.001), row(0.002, method="interferometry", from_hz=15), row(9, method="coil")]
    values = dict.fromkeys([10, 20, 30], (1, 0))
    imported(values, bench={"budget": rows}, budget=[row(0.003, from_hz=25)])
    assert sizes(labcal.analyse(tmp_path / "run.h5")) == [0.001, 0.002, 0.003]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"budget": [row(1), row(2, "OWN", from_hz=5)]}, "budget[2]: 'OWN' is stated twice"),
        ({"budget": [row(1, method="rotaton")]}, "budget[1].method: 'rotaton'"),
        ({"latitude_deg": 50}, "height_m: missing"),
        ({"adoptd": ["a"]}, "Did you mean 'adopted'"),
    ],
)
def test_mistakes_are_refused(imported, lab, cli, tmp_path, content, message):
    bench = lab().short()
    for key in ("latitude_deg", "height_m"):
        bench.bench.pop(key, None)
    bench.bench |= content
    recipe, path = bench.files()
    for outcome in (cli("check", recipe, "--bench", path), imported(bench="bench.toml")):
        assert outcome.status == 2
        assert message in outcome.err


def test_a_missing_file_is_named_with_its_key(imported):
    outcome = imported(bench="nowhere.toml")
    assert outcome.status == 2
    assert "run.toml: bench: " in outcome.err


def test_recipe_and_bench_file_combine_in_a_queue(lab, tmp_path):
    bench = lab().short()
    bench.bench |= {"mains_hz": 50, "adopted": ["a"], "budget": [row(1e-5), row(2e-5, "other")]}
    bench.recipe["bench"] = {"mains_hz": 60, "adopted": ["b"], "budget": [row(3e-5)]}
    recipe, path = bench.files()
    (outcome,) = labcal.run_queue([recipe], path, tmp_path / "night")
    assert (sizes(outcome.result), sizes(outcome.result, "other")) == ([3e-5], [2e-5])
    facts = stored_facts(outcome.run)
    assert (facts["mains_hz"], facts["adopted"]) == (60, ["a", "b"])


def test_a_resumed_run_keeps_the_facts_with_which_it_began(lab):
    bench, control = lab().short(), labcal.Control()
    bench.bench["budget"] = [row(1e-5)]

    def stop_at_a_record(event):
        if event["event"] == "record":
            control.stop()

    with pytest.raises(labcal.StoppedError):
        bench.run(control=control, on_event=stop_at_a_record)
    bench.bench["budget"] = [row(2e-5)]
    bench.files()
    assert sizes(labcal.resume(bench.out)) == [1e-5]
