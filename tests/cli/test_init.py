import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge
from fishpower_bridge.cli import main
from tests.helpers import close, mentions, refused

USUAL = "year + vessel + month + area + (1 | year:vessel) + (1 | year:area) + (1 | year:month)"


@pytest.mark.parametrize(
    "names",
    [
        {},
        {
            "year": "Année",
            "vessel": "Navire",
            "catch": "Captures (kg)",
            "effort": "Heures de pêche",
            "month": "Mois",
        },
    ],
)
def test_init_writes_a_file_that_runs(project, fleet_with_zeros, monkeypatch, names):
    monkeypatch.chdir(project.folder)
    project.add(
        "data/log.csv",
        fleet_with_zeros.rename(columns=names).to_csv(sep=";", decimal=",", index=False),
    )
    assert main(["init", "data/log.csv"]) == 0
    results = fishpower_bridge.run("analysis.toml", r_check="off")
    expected = fishpower_bridge.standardise(fleet_with_zeros, USUAL, family="delta-gamma")
    close(results.index["index"], expected.index["index"])
    project.add("analysis.toml", "mine")
    assert main(["init", "data/log.csv"]) == 2


@pytest.mark.parametrize(
    ("name", "effort", "doubtful"),
    [("swordfish", "HOOKnr", True), ("greenland-halibut", "days_fished", False)],
)
@pytest.mark.slow
def test_init_on_public_logbooks(project, public, name, effort, doubtful):
    path = project.folder / "analysis.toml"
    assert main(["init", str(public / f"logbooks/{name}.csv"), "-o", str(path)]) == 0
    assert f'effort = "{effort}"' in path.read_text()
    # Among several species' columns, it cannot know which is the catch, and says so.
    assert ("# CHECK" in path.read_text()) == doubtful
    if doubtful:
        with refused("catch = ", "'SWFS'"):
            fishpower_bridge.run(path)
        path.write_text(path.read_text().replace('# catch = "..."', 'catch = "SWFS"'))
    assert fishpower_bridge.run(path, r_check="off").index["index"].notna().all()


@pytest.fixture
def init(project, monkeypatch):
    monkeypatch.chdir(project.folder)

    def init(columns, *flags):
        project.add("log.csv", pd.DataFrame(columns))
        (project.folder / "analysis.toml").unlink(missing_ok=True)
        assert main(["init", "log.csv", *flags]) == 0
        return tomllib.loads((project.folder / "analysis.toml").read_text("utf-8"))

    return init


_RANDOM = np.random.default_rng(1)
YEARS = {"year": np.repeat([2019, 2020, 2021], 20)}
A, B, C = _RANDOM.gamma(2, 50, (3, 60)).round(1)


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ({"X": A + 400, "Y": B + 5600, "cod": C}, {}),
        ({"effort_no": range(60), "hook": 3, "hooks": A, "catch": B}, {"effort": "hooks", "catch": "catch"}),
        ({"hooks": A, "soak_time": B, "cod_kg": C, "ling_kg": A}, {}),
        ({"catch_id": A, "catch_rec": range(1, 61), "hours": -B}, {}),
        ({"log_catch": A, "catch_per_hour": B, "hooks_between_floats": C}, {}),
        ({"Fangst (kg)": A, "Tråltid": B, "Dybde": C}, {"catch": "Fangst (kg)", "effort": "Tråltid"}),
        ({"capturas": A, "Nº anzuelos": B}, {"catch": "capturas", "effort": "Nº anzuelos"}),
        ({"vangst": A, "zeedagen": B, "kW": C}, {"catch": "vangst", "effort": "zeedagen"}),
        ({"weight": A, "SweptArea_km2": B, "area": C}, {"catch": "weight", "effort": "SweptArea_km2"}),
        ({"landings": A, "n_pots": B, "cpue": C}, {"catch": "landings", "effort": "n_pots"}),
        ({"kg": A, "kW days": B, "kg/day": C}, {"catch": "kg", "effort": "kW days"}),
    ],
)  # fmt: skip
def test_init_names_only_the_clear_roles(init, columns, roles):
    assert init(YEARS | columns)["columns"] == {"year": "year"} | roles


def test_open_roles_stop_the_run_until_they_are_named(init, capsys):
    columns = YEARS | {"hooks": A, "soak_time": B, "cod": C}
    init(columns)
    assert "'hooks' or 'soak_time'" in capsys.readouterr().err
    with refused("no column 'catch'", "'cod'"):
        fishpower_bridge.run("analysis.toml")
    init(columns, "--catch", "COD", "--effort", "soak time")
    effort = fishpower_bridge.run("analysis.toml", r_check="off").effort
    close(effort[["catch", "nominal_effort"]].sum(), [C.sum(), B.sum()])
    assert main(["init", "log.csv", "--catch", "code", "-o", "other.toml"]) == 2
    assert "Perhaps you meant 'cod'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "vessels", [range(60), ["A"] * 60, [f"{v}{y}" for v, y in zip("AB" * 30, YEARS["year"], strict=True)]]
)  # fmt: skip
def test_a_term_that_cannot_be_fitted_is_left_out(init, vessels):
    columns = YEARS | {"vessel": vessels, "month": [1, 2, 3] * 20, "catch": A, "effort": B}
    assert init(columns)["model"]["formula"] == "year + month"


def test_init_on_a_long_table(init):
    hauls = pd.DataFrame(YEARS | {"haul": range(60), "effort": A})
    rows = pd.concat([hauls.assign(Art="sei", kg=B), hauls[::2].assign(Art="torsk", kg=C[::2])])
    init(rows)
    with refused("species_column and target"):
        fishpower_bridge.run("analysis.toml")
    init(rows, "--target", "torsk")
    effort = fishpower_bridge.run("analysis.toml", r_check="off").effort
    close(effort[["catch", "nominal_effort"]].sum(), [C[::2].sum(), A.sum()])


def test_init_on_eflalo(init):
    trip = np.arange(60) // 2
    day, year = trip % 5 + 1, YEARS["year"]

    def dates(offset):
        return [f"{d:02}/03/{y}" for d, y in zip(day + offset, year, strict=True)]

    columns = {
        "VE_REF": trip % 3, "VE_KW": 300, "VE_TON": 80, "FT_REF": trip, "FT_DDAT": dates(0), "FT_DTIME": "06:00",
        "FT_LDAT": dates(3), "FT_LTIME": "05:00", "LE_ID": range(60), "LE_CDAT": dates(np.arange(60) % 2),
        "LE_SLAT": np.nan, "LE_SLON": np.nan, "LE_RECT": ["37F3", "38F3"] * 30, "LE_MET_level6": "TBB_DEF_70-99_0_0",
        "LE_KG_PLE": A, "LE_EURO_PLE": B, "LE_KG_SOL": np.where(C > 50, C, np.nan), "LE_KG_TOT": A + C,
    }  # fmt: skip
    written = init(columns)
    assert "catch" not in written["columns"] and written["columns"]["rectangle"] == "LE_RECT"
    assert written["data"]["species"] == ["LE_KG_PLE", "LE_KG_SOL"]
    init(columns, "--catch", "LE_KG_SOL")
    results = fishpower_bridge.run("analysis.toml", r_check="off")
    close(results.effort["nominal_effort"], [30, 30, 30])
    assert results.fit["n"] == 60 and not mentions(results.warnings, "days at sea")


def test_the_printed_command_can_be_pasted(init, project, capsys):
    project.add("my runs/keep", "")
    project.add("log.csv", pd.DataFrame(YEARS | {"catch": A, "effort": B}))
    assert main(["init", "log.csv", "-o", "my runs/cod 7e.toml"]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*command[1:], "--no-report", "--r-check", "off"]) == 0


def test_a_serial_number_with_gaps_is_not_a_catch(init, capsys):
    serial = 5000 + np.cumsum(np.arange(60) % 17 + 1)
    written = init(YEARS | {"Num": serial, "effort": B, "Yespa": A * (C > 50), "Yespb": C})
    assert "It could be 'Yespa' or 'Yespb'." in capsys.readouterr().err
    assert written["model"]["family"] == "delta-gamma"


def test_a_count_of_one_gear_is_not_the_effort(init, capsys):
    written = init(YEARS | {"numNets": np.arange(60) % 3 * 4, "rawCpue": A})
    assert written["columns"] == {"year": "year", "cpue": "rawCpue"}
    assert "numNets is not taken as the effort" in capsys.readouterr().err
