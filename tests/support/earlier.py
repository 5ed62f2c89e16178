"""A run as an installation with other arithmetic would have written it."""

import json

import h5py
import numpy as np

from labcal.store import layout


def change_stored_result(path, change):
    with h5py.File(path, "r+") as file:
        result = json.loads(layout.read_text(file, "result"))
        for point in result["points"]:
            change(point)
        del file["result"]
        layout.write_text(file, "result", layout.to_json(result))
        file.attrs["seal"] = np.bytes_(layout.seal(file))
