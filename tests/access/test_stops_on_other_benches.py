"""A stop reaches an XPS, and a bench whose Prologix adapter a run is holding."""

import os
import signal

import pytest

import labcal
from support.served import script, serve, until, wait_for

posix = pytest.mark.skipif(os.name == "nt", reason="needs signals")
RUN = "labcal.run(*files, on_event=show)"
HANGING = """
def hang(event):
    show(event)
    if event["event"] == "step" and event["step"] == 2:
        sys.stdin.readline()
labcal.run(*files, on_event=hang)
"""


def long_run(lab, bench, **prologix):
    lab = lab(bench=bench).short(records=200)
    lab.truth["prologix"] = prologix
    for meter in lab.bench["digitiser"].values():
        meter["acal"] = "never"
    return lab


def is_at_rest(bench):
    return not any(each.active for each in bench.activity().values())


@pytest.mark.parametrize(("kind", "second_client"), [("prologix", "replaces"), ("xps", "waits")])
def test_safe_while_a_run_measures(lab, kind, second_client):
    lab = long_run(lab, kind, second_client=second_client)
    with serve(lab, 20) as bench, script(lab, RUN) as run:
        until(run, "record")
        starts = bench.activity()["rotation"].starts
        assert "The bench is safe" in labcal.make_safe(lab.files()[1])
        assert is_at_rest(bench)
        assert "`labcal.make_safe`" in until(run, "stopped")["text"]
        run.wait()
        assert bench.activity()["rotation"][:2] == (False, starts)


def test_run_that_hangs_hands_the_adapter_over(lab, cli, monkeypatch):
    monkeypatch.setattr("labcal.access.stopping._LONGEST_RUN_WAIT_S", 0.1)
    lab = long_run(lab, "prologix", second_client="refused", listens_again_s=0.1)
    with serve(lab, 20) as bench, script(lab, HANGING) as run:
        while until(run, "step")["step"] < 2:
            pass
        assert not is_at_rest(bench)
        assert cli("safe", "--bench", lab.files()[1]).status == 0
        assert is_at_rest(bench)
        print(file=run.stdin, flush=True)
        until(run, "stopped")  # so it was not killed
        run.wait()
        assert bench.activity()["rotation"][:2] == (False, 1)


@posix
@pytest.mark.parametrize("by", ["guardian", "safe"])
def test_suspended_run_is_ended_for_its_adapter(lab, monkeypatch, by):
    monkeypatch.setenv("LABCAL_GUARDIAN_S", "2" if by == "guardian" else "600")
    monkeypatch.setattr("labcal.access.adapters._SILENT_S", 2)
    lab = long_run(lab, "prologix")
    with serve(lab, 20) as bench, script(lab, RUN) as run:
        until(run, "record")
        run.send_signal(signal.SIGSTOP)
        if by == "safe":
            assert "The bench is safe" in labcal.make_safe(lab.files()[1])
        wait_for(lambda: is_at_rest(bench))
        assert run.wait() == -signal.SIGKILL
        assert bench.activity()["rotation"].starts == 1


def test_guardian_stops_an_xps_whose_run_dies_during_a_move(lab):
    lab = long_run(lab, "xps")
    lab.truth["rate_table"]["homed"] = True
    lab.bench["rate_table"]["limits"]["positioning_rate_deg_s"] = 0.001
    del lab.settings["event_angle_deg"]
    with serve(lab) as bench, script(lab, RUN) as run:
        wait_for(lambda: not is_at_rest(bench))
        run.kill()
        wait_for(lambda: is_at_rest(bench))
        assert bench.table.rotation.at(bench.time.now_s())[0] > 10  # it was on its way from 11 to 0
