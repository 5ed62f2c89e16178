import csv
import math

import numpy as np
import pytest

from labcal.gravity.adjustment import Observation, adjust_gravimeters
from labcal.gravity.corrections import normal_gravity_m_s2
from support.lab import write_toml

SITE = {"latitude_deg": 50.2886, "longitude_deg": 57.1663, "height_m": 199}


@pytest.fixture
def a10(reference_data, tmp_path, cli):
    """Figures from a report of the RSE National Centre of Geodesy and Spatial Information."""
    rows = list(
        csv.DictReader((reference_data / "published/a10_corrections.csv").read_text().splitlines())
    )
    lines = [f"{row['time_utc']},981000000,{row['pressure_hpa']}" for row in rows]
    (tmp_path / "drops.csv").write_text("\n".join(["time_utc,g_ugal,pressure_hpa", *lines]))

    def reduce(keys, **measurement):
        content = {
            "site": SITE,
            "measurement": {"readings": "drops.csv", "height_m": 0.7, "u_ugal": 10} | measurement,
        }
        found = cli("gravity", "reduce", write_toml(tmp_path / "g.toml", content), "--json").json
        for reading, row in zip(found["readings"], rows, strict=True):
            assert [reading[key] for key in keys] == pytest.approx(
                [float(row[key]) for key in keys], abs=0.05
            )
        assert found["g_ugal"] - 981e6 == pytest.approx(
            np.mean([sum(float(r[key]) for key in keys) for r in rows]), abs=0.05
        )

    return reduce


def test_a10_pressure_and_polar_motion(a10):
    a10(["pressure_ugal", "polar_ugal"], tide=False, pole_arcsec=[0.2523, 0.4808])


@pytest.mark.parametrize("as_lines", [False, True])
def test_a10_tide_and_looked_up_pole(a10, reference_data, tmp_path, as_lines):
    pytest.importorskip("pygtide", reason="the tide extra needs gfortran, and is not installed")
    groups = reference_data / "published/a10_wave_groups.csv"
    if as_lines:
        lines = [
            f"TIDALPARAM=  {line.replace(',', '  ')} #tidal param."
            for line in groups.read_text().splitlines()[1:]
        ]
        (groups := tmp_path / "site.ini").write_text("\n".join(["# wave groups", *lines]))
    a10(["pressure_ugal", "polar_ugal", "tide_ugal"], wave_groups=str(groups))


def test_transfer_with_covariance_serves_a_rotation_recipe(cli, lab, tmp_path):
    (tmp_path / "drops.csv").write_text("time_utc,g_ugal\n2024-01-01T00:00Z,980101500\n")
    measurement = {
        "readings": "drops.csv",
        "height_m": 1.21,
        "u_ugal": 2,
        "pressure": False,
        "polar_motion": False,
        "tide": False,
    }
    measurement["correction"] = [{"name": "self-attraction", "ugal": -1.4, "u_ugal": 0.2}]
    transfer = {
        "to_height_m": 0.21,
        "a_ugal_m2": 4,
        "b_ugal_m": -310,
        "u_a_ugal_m2": 1,
        "u_b_ugal_m": 2,
        "covariance_ab": -1.9,
    }
    path = write_toml(
        tmp_path / "site.toml", {"site": SITE, "measurement": measurement, "transfer": transfer}
    )
    found = cli("gravity", "reduce", path, "--out", tmp_path / "g.json", "--json").json
    assert found["g_ugal"] == pytest.approx(980101500 - 1.4 - 4 * 1.42 + 310, abs=1e-6)
    assert found["u_ugal"] == pytest.approx(math.sqrt(4 + 0.04 + 1.42**2 + 4 - 2 * 1.42 * 1.9))
    lab = lab().short(local_gravity_from="g.json")
    del lab.settings["local_gravity_m_s2"]
    result = lab.run()
    lab.assert_covered(result)
    assert result.points[0].budget["magnitude"].components[3].u == pytest.approx(
        found["u_ugal"] / found["g_ugal"]
    )
    assert result.details["builds_on"][0]["file"] == "g.json"


def test_normal_gravity(cli, tmp_path):
    at = [normal_gravity_m_s2(lat, 0) for lat in (0, 45, 90)]
    assert at == pytest.approx([9.7803267715, 9.806199203, 9.8321863685], abs=2e-9)  # GRS 80
    nist = {"latitude_deg": 39.13, "longitude_deg": -77.22, "height_m": 125}
    found = cli("gravity", "reduce", write_toml(tmp_path / "g.toml", {"site": nist}), "--json").json
    assert (found["measured"], abs(found["g_m_s2"] - 9.80101) < 2 * found["u_m_s2"]) == (
        False,
        True,
    )


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("with_common_part", [False, True])
def test_34_gravimeters_on_10_stations(weighted, with_common_part):
    rng = np.random.default_rng(1)
    stations, u, biases = (
        979.6e6 + rng.normal(0, 30, 10),
        rng.uniform(2, 6, 34),
        rng.normal(0, 3, 34),
    )
    own = u * (0.4 if with_common_part else 1)
    shares = (np.arange(34) < 20) * (u**-2 if weighted else 1)
    biases -= shares @ biases / shares.sum()
    visits = [(i, k) for i in range(34) for k in rng.choice(10, 4, replace=False)]
    errors = []
    for _ in range(400):
        common = rng.normal(0, np.sqrt(u**2 - own**2))
        observations = [
            Observation(
                str(i),
                str(k),
                stations[k] + biases[i] + common[i] + rng.normal(0, own[i]),
                u[i],
                i < 20,
                own[i] if with_common_part else None,
            )
            for i, k in visits
        ]
        found = adjust_gravimeters(observations, weighted)
        errors.append(
            [each["g_ugal"] - stations[int(each["station"])] for each in found["stations"]]
            + [each["bias_ugal"] - biases[int(each["gravimeter"])] for each in found["gravimeters"]]
        )
    stated = np.array([each["u_ugal"] for each in found["stations"] + found["gravimeters"]])
    assert shares @ [each["bias_ugal"] for each in found["gravimeters"]] == pytest.approx(
        0, abs=1e-6
    )
    assert np.abs(np.mean(errors, axis=0) / stated).max() < 4 / 400**0.5
    assert np.std(errors, axis=0) / stated == pytest.approx(1, abs=4 / 800**0.5)


def test_command_with_heights_and_an_unconnected_network(cli, tmp_path):
    rows = [
        "A,P,980000100,2,yes,1.3",
        "A,Q,980000200,2,yes,1.3",
        "B,P,980000134,1,yes,1.2",
        "B,Q,980000224,1,yes,1.2",
    ]
    (path := tmp_path / "n.csv").write_text(
        "\n".join(["gravimeter,station,g_ugal,u_ugal,reference,height_m", *rows])
    )
    assert "different heights" in cli("gravity", "adjust", path).err
    (gradients := tmp_path / "g.csv").write_text(
        "station,b_ugal_m,u_b_ugal_m\nP,-300,0\nQ,-200,0\n"
    )
    for constraint, biases in (("equal", [-2, 2]), ("weighted", [-3.2, 0.8])):
        options = [
            "--gradients",
            gradients,
            "--height",
            1.3,
            "--constraint",
            constraint,
            "--plot",
            tmp_path / "b.png",
        ]
        found = cli("gravity", "adjust", path, *options, "--json").json
        assert [each["bias_ugal"] for each in found["gravimeters"]] == pytest.approx(
            biases, abs=1e-6
        )
    path.write_text("gravimeter,station,g_ugal,u_ugal\nA,P,1,1\nA,Q,2,1\nB,R,3,1\n")
    outcome = cli("gravity", "adjust", path)
    assert outcome.status == 2
    assert "stations P, Q with gravimeters A; stations R with gravimeters B" in outcome.err
