"""Runs and queues that are stopped on purpose, to be resumed."""

import pytest

import labcal


def stopping_at(step, run=""):
    """Options that stop as this step begins, in the run whose name ends in `run`."""
    control, current = labcal.Control(), []

    def on_event(event):
        current.extend([event["run"]] if event["event"] == "started" else [])
        if event["event"] == "step" and event["step"] == step and current[-1].endswith(run):
            control.stop()

    return {"control": control, "on_event": on_event}


def stopped_after(lab, records):
    """A shaker's records with the drive off are not counted."""
    control, begun = labcal.Control(), []

    def on_event(event):
        if event["event"] == "step" and "drive-off" not in event["key"]:
            begun.append(event["key"])
            if len(begun) > records:
                control.stop()

    with pytest.raises(labcal.StoppedError):
        lab.run(control=control, on_event=on_event)
    return lab


def keeping(events):
    return {"on_event": events.append}


def texts(events, kind):
    return [event["text"] for event in events if event["event"] == kind]
