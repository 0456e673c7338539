import tomllib

import numpy as np
import pytest

import fishpower_bridge
from fishpower_bridge.cli import main
from fishpower_bridge.starter.default_model import default_model
from tests.simulators.grounds import Fishery, simulate_fishery

HAULS = simulate_fishery(Fishery(vessels=8, years=5, areas=3, trips=200, hauls=3), 1)[0]
FIXED = "year + vessel + month + area"
CELLS = f"{FIXED} + (1 | year:vessel) + (1 | year:area) + (1 | year:month)"


def numbered(within):
    return HAULS.assign(trip=HAULS.groupby(within)["trip"].transform(lambda t: t.factorize()[0]))


LOGBOOKS = {
    "everything": (HAULS, f"{CELLS} + (1 | trip)"),
    "trips by vessel": (numbered("vessel"), f"{CELLS} + (1 | vessel:trip)"),
    "trips by vessel and year": (numbered(["vessel", "year"]), f"{CELLS} + (1 | year:vessel:trip)"),
    "a record a trip": (HAULS.drop_duplicates("trip"), CELLS),
    "a trip a year": (HAULS.assign(trip=HAULS["vessel"] + HAULS["year"].astype(str)), CELLS),
    "trips often blank": (HAULS.assign(trip=HAULS["trip"].where(HAULS["year"] > 2005)), CELLS),
    "zeros": (HAULS.assign(catch=HAULS["catch"] * (HAULS.index % 4 > 0)), f"{CELLS} + (1 | trip)"),
    "no vessel or trip": (
        HAULS.drop(columns=["vessel", "trip"]),
        "year + month + area + (1 | year:area) + (1 | year:month)",
    ),
    "vessels alone": (HAULS[["year", "vessel", "effort", "catch"]], "year + vessel + (1 | year:vessel)"),
    "years alone": (HAULS[["year", "effort", "catch"]], "year"),
    "a record for each vessel and year": (
        HAULS.groupby(["year", "vessel"], as_index=False)[["effort", "catch"]].sum(),
        "year + vessel",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", LOGBOOKS)
def test_init_writes_what_the_logbook_supports_and_it_runs_quietly(project, name):
    records, formula = LOGBOOKS[name]
    project.add("log.csv", records)
    path = project.folder / "analysis.toml"
    assert main(["init", str(project.folder / "log.csv"), "-o", str(path)]) == 0
    assert tomllib.loads(path.read_text())["model"]["formula"] == formula
    path.write_text(path.read_text().replace("[model]", "[model]\ndiagnostics = false"))
    results = fishpower_bridge.run(path, r_check="off")
    assert results.fit["n"] == len(records) and not results.warnings


def test_thousands_of_vessels_are_random():
    rows = np.arange(60_000)
    model = default_model({"year": rows % 7, "vessel": rows % 3_000})
    assert model.formula == "year + (1 | vessel) + (1 | year:vessel)"
    assert list(model.not_fixed) == ["vessel"]


def test_a_run_says_when_statsmodels_could_not_fit_a_model(project):
    project.add("log.csv", HAULS)
    path = project.folder / "analysis.toml"
    path.write_text(
        f'[data]\nfile = "log.csv"\n[model]\ndiagnostics = false\nformula = "{CELLS}"\n'
        f'[models.plain]\nformula = "{FIXED}"'
    )
    results = fishpower_bridge.run(path, r_check="off", engine="statsmodels")
    assert results.models["engine"].tolist() == ["laplace", "statsmodels"]
    assert [w for w in results.warnings if "statsmodels cannot" in w]


@pytest.mark.parametrize("is_linked", [True, False])
def test_areas_get_their_own_years_only_if_vessels_link_them(is_linked):
    year, vessel, side = np.indices((5, 8, 2)).reshape(3, -1).repeat(4, axis=1)
    area = (vessel + side) % 4 if is_linked else 2 * (vessel // 4) + side
    model = default_model({"year": year, "vessel": vessel, "area": area})
    assert ("(1 | year:area)" in model.random) == is_linked
