"""Calibration by rotation in gravity, after Strait, Allen and Gaitan (NIST)."""

from importlib.resources import files

from labcal.plugin import Method, Need, Signal
from labcal_sequences.certified import DIGITISERS, DRIVE
from labcal_sequences.measurands import VOLTS
from labcal_sequences.rotation.acquire import Rotation
from labcal_sequences.rotation.analyse import analyse, check_import
from labcal_sequences.rotation.gravity import gravity_need
from labcal_sequences.rotation.settings import ImportKeys, RotationSettings, describe
from labcal_sequences.rotation.setup import borrow

METHOD = Method(
    title="Rotation in gravity",
    settings=RotationSettings,
    analyse=analyse,
    check_import=check_import,
    import_keys=ImportKeys,
    procedure=Rotation,
    example=files(__name__) / "example",
    borrow=borrow,
    # The generator only gives both meters the same sine, for their skew.
    equipment=lambda recipe, usage: [
        Need("rate_table", "Rate table"),
        DIGITISERS,
        DRIVE,
        gravity_need(recipe),
    ],
    must_state=lambda recipe: ["orientation"],
    describe=describe,
    wiring=(
        Signal("event", "The table's event output.", is_sine=False, units=()),
        Signal(
            "rate_error",
            "The table's rate-error output, if it is recorded.",
            is_sine=False,
            units=("V", "rad/s"),
        ),
    ),
    sensor_units=VOLTS,
    place_in_lists=1,
    example_values={"local_gravity_m_s2": 9.80101},
    polarity_remedy="Check too whether event_angle_deg or axis_angle_deg is half a turn out",
)
