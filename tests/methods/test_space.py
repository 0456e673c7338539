import re

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.models.predict.grid_totals import (
    density_gradients,
    grid_averages,
    mean_logs,
)
from fishpower_bridge.models.spec import Spec
from fishpower_bridge.models.terms.fields.mesh import cross
from fishpower_bridge.models.terms.fields.term import POSITION, positions
from fishpower_bridge.steps.fitting.observations import as_formula
from fishpower_bridge.steps.index.cpue import fit_cpue
from fishpower_bridge.steps.index.marginal_means import Means
from fishpower_bridge.steps.power.places import mean_residuals
from fishpower_bridge.steps.space.distribution import centre_and_spread
from fishpower_bridge.steps.space.domain import Layout, lay_out
from fishpower_bridge.steps.space.plane import (
    EARTH_RADIUS,
    Plane,
    is_impossible,
    is_stray,
    on_sphere,
)
from tests.helpers import Project, close, mentions, refused
from tests.simulators.contraction import Contraction, simulate_contraction

SMALL = {"years": 4, "records": 800, "vessels": 5, "cv": 0.3}
KM = 'x = "x"\ny = "y"\n'


def sections(space="", formula="year + vessel", model="diagnostics = false", cutoff=40):
    mesh = f"cutoff_km = {cutoff}\n" if cutoff else ""
    return f'[model]\nformula = "{formula}"\n{model}\n[space]\n{mesh}{space}\n'


def centred(values):
    return values / np.exp(np.log(values).mean())


@pytest.fixture(scope="module")
def sea():
    return simulate_contraction(Contraction(**SMALL), seed=1)


@pytest.fixture(scope="module")
def whole(sea, tmp_path_factory):
    """From lat and lon alone, with two positions gone wrong."""
    records = sea.records.drop(columns=["x", "y"])
    wrong = records[:2].assign(lat=[-56, 95])
    text = '[model]\nformula = "year + vessel"\n[space]\n[models.plain]\n[report]\nanonymise = true'
    return Project(tmp_path_factory.mktemp("space")).run(pd.concat([records, wrong]), text)


def test_the_index_follows_a_contraction_that_the_plain_model_misses(sea, whole):
    assert (np.abs(np.log(whole.index["index"] / centred(sea.stock).to_numpy())) < 0.1).all()
    close(whole.index["total"] / whole.summary["space"]["area"], sea.stock, rel=0.25)
    plain = whole.model_indices.query("model == 'plain'")["index"].to_numpy()
    assert plain[-1] / plain[0] > 1.2 * sea.stock.iloc[-1] / sea.stock.iloc[0]
    close(centred(whole.effort["catch"] / whole.effort["effective_effort"]), whole.index["index"])
    first, *_, last = whole.stock_distribution.itertuples()
    assert last.area_occupied < 0.9 * first.area_occupied and last.centre_lon < first.centre_lon
    shift, moved = whole.summary["space"]["shift"], sea.centre.iloc[-1] - sea.centre.iloc[0]
    for (_, lower, upper), km in zip([shift["east_km"], shift["north_km"]], moved, strict=True):
        assert lower < km < upper < 0
    assert 0 < whole.mesh_check["relative_change"].abs().max() < 0.1


def test_wrong_positions_are_listed_and_keep_their_effort(sea, whole):
    reasons = ["position is far from all the others", "position is impossible"]
    assert whole.dropped["reason"].tolist() == reasons
    assert mentions(whole.warnings, "row 802", reasons[0])
    close(
        whole.effort["nominal_effort"].sum(), sea.records["effort"].iloc[[*range(800), 0, 1]].sum()
    )


def test_anonymous_maps_show_no_cell_of_under_three_vessels(sea, whole, tmp_path, unrendered):
    half = np.array(whole.summary["space"]["map_steps"]) / 2
    records, shown = sea.records, 0
    for cell in whole.map_cells.itertuples():
        own = records[(np.abs(records[["lon", "lat"]] - [cell.lon, cell.lat]) < half).all(axis=1)]
        assert own["vessel"].nunique() >= 3
        vessels = own["vessel"][own["year"] == cell.year].nunique()
        assert (vessels >= 3) == (cell.effort > 0) == np.isfinite(cell.residual)
        shown += vessels >= 3
    assert 20 < shown < len(whole.map_cells)
    whole.write(tmp_path / "out")
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert {"map_effort", "map_density", "map_residuals", "stock_distribution"} <= figures
    assert "Lindgren, F." in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_anonymity_is_not_undone_by_a_surface_or_a_rare_area(project, sea):
    d = sea.records[::4]
    d = d.assign(area=d["area"].mask((d["vessel"] == "F0") & (d["x"] > 50), "own"))
    formula = "year + area + s(month, k = 3) + s(lon, lat, k = 5)"
    text = sections('spatiotemporal = "off"', formula, cutoff=60) + "[report]\nanonymise = true"
    results = project.run(d, text)
    assert set(results.smooth_curves["x_name"]) == {"month"}
    assert mentions(results.warnings, "every area", "fewer than 3 vessels")


def test_order_names_units_and_the_date_line_change_nothing(project, sea):
    records = sea.records.assign(catch=sea.records["catch"] * (np.arange(800) % 5 > 0))
    text = sections(model='family = "delta-lognormal"\ndiagnostics = false', cutoff=60)
    first = project.run(records, text).index
    moved = records[::-1].assign(
        lon=(records["lon"] + 178 + 180) % 360 - 180,
        vessel=records["vessel"].replace("F0", "Z"),
        catch=1000 * records["catch"],
    )
    assert moved["lon"].min() < -179 and moved["lon"].max() > 179
    second = project.run(moved, text).index
    close(second[["index", "se_log"]], first[["index", "se_log"]], rel=1e-4)
    close(second["total"], 1000 * first["total"], rel=1e-4)


def test_the_gradients_of_the_centre_and_the_area_occupied(sea):
    plane, d = Plane(("x", "y")), sea.records
    d = d.assign(**plane.working_columns(d[["x", "y"]].to_numpy()), month=d["month"] % 2)
    d["catch"] *= np.random.default_rng(1).normal(0, 80, len(d)) > d["x"] - 40
    fields, years = lay_out(d, plane, Layout(cutoff=60), []).fields, pd.Index([2010, 2013])
    model = fit_cpue(d, Spec("delta-gamma", as_formula("year * month"), fields=fields), None)

    def measured():
        return centre_and_spread(fields, grid_averages(model, fields, years).densities)

    gradients = density_gradients(model, fields, years, measured()[1])
    for name, fit in model.fits.items():
        before = measured()[0]
        step = np.random.default_rng(1).normal(0, 1e-7, len(fit.mode.coefficients))
        fit.mode.coefficients = fit.mode.coefficients + step
        fit.beta[:] = fit.mode.coefficients[: len(fit.beta)]
        close((measured()[0] - before).ravel(), gradients[name] @ step[fit.predictive], rel=1e-3)


def test_the_projection_keeps_areas_and_distances():
    plane, step = Plane(("lon", "lat"), (179, 60)), 1e-4
    corner, east, north = plane.km(np.array([-170, 65]) + np.array([[0, 0], [step, 0], [0, step]]))
    area = (EARTH_RADIUS * np.radians(step)) ** 2 * np.cos(np.radians(65))
    close(cross(east - corner, north - corner), area, rel=1e-4)
    close(plane.km(np.array([[179, 61]])), [[0, 111.195]], rel=1e-4, absolute=1e-9)


def test_longitudes_may_run_past_the_date_line_either_way():
    degrees = np.array([[-200, 10], [200, 10], [-999, 10], [10, 95], [0, 0]])
    assert is_impossible(degrees).tolist() == [False, False, True, True, True]


def test_a_second_ground_is_no_stray_but_a_code_of_zero_is():
    rng = np.random.default_rng(1)
    groups = {(30, -35): 900, (45, -20): 30, (30, 35): 3, (-30, -35): 1}
    degrees = np.vstack([rng.normal(centre, 1, (n, 2)) for centre, n in groups.items()])
    degrees = np.vstack([degrees, [[30, 0]] * 200])
    assert is_stray(on_sphere(degrees), degrees[:, 1] == 0).tolist() == [False] * 930 + [True] * 204


def test_a_zero_is_a_code_only_away_from_other_records():
    wide = np.random.default_rng(1).uniform([3, -40], [30, -20], (900, 2))
    degrees = np.vstack([wide, [[0.5, -22], [0, -22.5], [0, -35]]])
    assert np.flatnonzero(is_stray(on_sphere(degrees), degrees[:, 0] == 0)).tolist() == [902]
    squares = np.floor(wide / 5) * 5
    assert not is_stray(on_sphere(squares), squares[:, 0] == 0).any()


def test_rectangles_are_the_cells(project, sea):
    d = sea.records
    rows, columns = (d["lat"] * 2 - 71).astype(int), d["lon"].astype(int)
    records = d.drop(columns=["lat", "lon"]).assign(rectangle=[*map("{}F{}".format, rows, columns)])
    results = project.run(records, sections(cutoff=None))
    south = np.radians(35.5 + rows.groupby(records["rectangle"]).first() / 2)
    areas = EARTH_RADIUS**2 * np.radians(1) * (np.sin(south + np.radians(0.5)) - np.sin(south))
    close(results.summary["space"]["area"], areas.sum(), rel=1e-4)
    close(results.index["index"], centred(sea.stock), rel=0.1)
    assert not mentions(results.warnings, "mesh")


def test_the_default_grid_predicts_nowhere_beyond_the_records(sea):
    plane, points = Plane(("x", "y")), sea.records[["x", "y"]].to_numpy()
    records = sea.records.assign(**plane.working_columns(points))
    cells = positions(lay_out(records, plane, Layout(cutoff=60), []).fields.grid)
    assert (cells.min(axis=0) > points.min(axis=0)).all() and cells.max() < points.max()


def test_a_fine_mesh_leaves_no_holes_in_the_grid_and_tiny_cells_are_warned_of(project, sea):
    plane = Plane(("x", "y"))
    records = sea.records.assign(**plane.working_columns(sea.records[["x", "y"]].to_numpy()))
    close(lay_out(records, plane, Layout(cutoff=5), []).fields.area, 200**2, rel=0.15)
    tiny = project.run(sea.records[::4], sections("cell_area = 4", cutoff=60))
    assert mentions(tiny.warnings, "cell_area is so small")


def test_a_grid_with_habitat_gives_the_true_total(project, sea):
    """The fleet keeps to the shallows, vessels differ, and seasons have their own trends."""
    d, rng = sea.records, np.random.default_rng(1)
    d = d.assign(depth=rng.uniform(10, 60, 800), month=d["month"] % 2 + 1, t=d["year"] - 2010)
    catchability = d["vessel"].map({"F0": 2}).fillna(1) * np.exp(rng.normal(0, 0.01, 800))
    rate = catchability * d["depth"] * np.exp(0.2 * d["t"] * (d["month"] == 2))
    grid = pd.DataFrame({"X": [0, 10, 20], "Y": 0, "Depth": [20, 50, 80], "km2": [1, 2, 3]})
    project.add("grid.csv", pd.concat([grid.assign(year=year) for year in (2010, 2011)]))
    text = sections(
        f'{KM}grid = "grid.csv"\ncell_area = "km2"', "year * month + vessel + log(depth)"
    )
    empty = (d["t"] == 0) & (d["month"] == 2) & (d["vessel"] == "F1")
    d = d.assign(catch=rate * d["effort"])[~empty]
    truth = [np.mean(catchability[~empty] * np.exp(0.2 * t * (d["month"] == 2))) for t in range(4)]
    close(project.run(d, text).index["total"], 360 * np.array(truth), rel=0.005)


@pytest.mark.parametrize("family", ["tweedie", "delta-gamma"])
def test_the_total_counts_vessels_that_never_or_always_catch(project, sea, family):
    """No zeros in 2010, and in each later year only in its own quarter, so none links them."""
    i = np.arange(800)
    d = sea.records.assign(vessel=i % 5, quarter=i // 5 % 4 + 1, effort=1.0)
    missed = (d["quarter"] == d["year"] - 2010) & (d["vessel"] != 1) & (i % 40 < 20)
    d["catch"] = np.random.default_rng(1).normal(50, 5, 800) * (d["vessel"] != 0) * ~missed
    model = f'family = "{family}"\ndiagnostics = false'
    results = project.run(d, sections("", "year * quarter + vessel", model, cutoff=60))
    means = results.index["total"] / results.summary["space"]["area"]
    close(means, d.groupby("year")["catch"].mean(), rel=0.01)


def test_index_vessels_on_other_grounds_give_the_true_creep(project):
    scenario = Contraction(**SMALL | {"cv": 0.15, "yearly_sd": 0.1}, creep=0.1, index_vessels=2)
    sea = simulate_contraction(scenario, seed=1)
    text = sections(cutoff=18) + '[power]\nindex_vessels = ["I0", "I1"]\n'
    results = project.run(sea.records, text)
    close(results.power["power"], 1.1 ** np.arange(4), rel=0.08)
    close(results.index["corrected"], centred(sea.stock), rel=0.08)
    assert not mentions(results.warnings, "vessels' trends differ")


def test_the_mean_residual_undoes_shrinkage_and_has_its_variance(sea):
    """With all the weight on one record a year, prediction plus residual is that record."""
    plane, d = Plane(("x", "y")), sea.records
    d = d.assign(**plane.working_columns(d[["x", "y"]].to_numpy()))
    fields = lay_out(d, plane, Layout(cutoff=60), []).fields
    model = fit_cpue(d, Spec("lognormal", as_formula("year"), fields=fields), None)
    own, years, each = d[::200], pd.Index(sea.stock.index), np.arange(4)
    places = own[["year", *POSITION]].reset_index(drop=True)
    log, gradients = mean_logs(model, places, each, np.ones(4))
    predicted = Means(years, log, gradients).series(model, None)
    found = predicted.plus(mean_residuals(model, years, 1.0 * d.index.isin(own.index)))
    close(np.exp(found.log), centred(own["catch"] / own["effort"]))
    close(found.covariance, model.main.dispersion * (np.eye(4) - 1 / 4), rel=0.02)


def test_grounds_that_the_fleet_has_left_are_warned_of(project, sea):
    d = sea.records
    results = project.run(d[(d["year"] < 2013) | (d["x"] > 30)], sections())
    assert (results.stock_distribution["far_share"][:3] < 0.05).all()
    assert mentions(results.warnings, "In 2013", "of the index comes from cells over")


@pytest.mark.slow
def test_a_fleet_that_keeps_to_the_best_grounds_is_warned_of(project, whole):
    assert 0.7 < whole.summary["space"]["preference"] < 1.3
    assert not mentions(whole.warnings, "best grounds")
    keen = simulate_contraction(Contraction(**SMALL, preference=3), seed=1)
    assert mentions(project.run(keen.records, sections(cutoff=20)).warnings, "best grounds")


def test_a_mesh_too_large_is_refused_with_a_cutoff_that_fits(project, sea, monkeypatch):
    monkeypatch.setattr("fishpower_bridge.steps.space.domain.MAX_FIELD_CELLS", 9 * 80**2)
    with refused("memory allows 80") as caught:
        project.run(sea.records, sections(cutoff=0.5))
    cutoff = re.search(r"cutoff_km = ([\d.]+)", str(caught.value))[1]
    assert 50 < project.run(sea.records, sections(cutoff=cutoff)).summary["space"]["vertices"] <= 80


MESH = f'{KM}mesh = {{ vertices = "v.csv", triangles = "t.csv" }}\n'
GRID = f'{KM}grid = "g.csv"\n'
FILES = {
    "v.csv": "x,y\n-300,-300\n300,-300\n300,300\n-300,300\n",
    "t.csv": "a,b,c\n1,2,3\n1,3,4\n",
}


@pytest.mark.parametrize(
    ("text", "files", "phrase"),
    [
        (sections('x = "x"'), {}, "two columns as x and y"),
        (sections('x = "lon"\ny = "lat"'), {}, "are in km"),
        (sections('x = "m"\ny = "y"') + '[derive]\nm = "x * 1000"', {}, "in metres"),
        (sections(model='cluster = "vessel"'), {}, "cluster cannot be set together with [space]"),
        (sections('habitat = ["month"]'), {}, "habitat has month"),
        (sections(cutoff=500), {}, "too few for a field"),
        (sections(MESH), {}, "not both"),
        (sections(MESH, cutoff=0), {"t.csv": "a,b,c\n0,1,2\n"}, "t.csv, row 2, column a"),
        (sections(MESH, cutoff=0), {"t.csv": "a,b,c\n1,2,3\n"}, "v.csv, row 5"),
        (sections(MESH + 'grid = "g.csv"', cutoff=0), {"g.csv": "x,y\n0,0\n0,999\n"}, "row 3"),
        (sections(GRID), {"g.csv": "x,y\n0,0\n0,0\n"}, "row 3: the cell is repeated"),
        (sections(GRID), {"g.csv": "x,y\n9000,0\n9000,1\n"}, "km from the records"),
        (sections(GRID, "year + area"), {"g.csv": "x,y,area\n0,0,NE\n0,1,4b\n"}, "row 3"),
        (sections(GRID, "year + scale(y)"), {"g.csv": "x,y\n0,0\n0,1\n"}, "as numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(project, sea, text, files, phrase):
    for name, content in (FILES | files).items():
        project.add(name, content)
    with refused(phrase):
        project.run(sea.records[::4], text)
