"""What the index averages over: the covariates' roles, habitat, marginal means and regions."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.models.predict import predictor
from tests.helpers import close, in_r, mentions, refused
from tests.simulators import square
from tests.simulators.square import trend, true_trend

SPACE = '[space]\nx = "east"\ny = "north"\ncutoff_km = 45\ncell_area = 400\n'
NO_YEARLY_FIELDS = SPACE + 'spatiotemporal = "off"\n'


def run(project, records, formula, more=""):
    return project.run(records, f'[model]\ndiagnostics = false\nformula = "{formula}"\n{more}')


def roles(result):
    return dict(result.covariates[["variable", "role"]].to_numpy())


@pytest.fixture(scope="module")
def shifting():
    d = square.hauls(square.shifting)
    moon = np.random.default_rng(2).random(len(d))
    return d.assign(q1=square.depth(d["east"], d["north"]), depth=moon, catch=d["catch"] * 2**moon)


@pytest.fixture(scope="module")
def warming():
    d = square.hauls(square.warming)
    local = np.random.default_rng(2).normal(0, 0.5, len(d))
    temp = square.temperature(d["east"], d["year"] - 2010) + local
    return d.assign(temp=temp, catch=d["catch"] * np.exp(-0.4 * local))


@pytest.fixture(scope="module")
def patchy(shifting):
    """The chance of a catch falls over the years, and differs greatly between areas."""
    odds = np.exp(3 - shifting["east"] / 50 - 0.5 * (shifting["year"] - 2010))
    caught = np.random.default_rng(3).random(len(odds)) < odds / (1 + odds)
    d = shifting.assign(catch=shifting["catch"] * caught)
    return d[(d["area"] == "A0") | (d.index % 2 == 0)]


@pytest.mark.parametrize("trends", ["year * area", "year + area + (1 | year:area)"])
@pytest.mark.parametrize("place", ["te(lon, lat)", "q1"])
def test_each_area_keeps_its_own_positions_and_depths(shifting, trends, place):
    result = standardise(shifting, f"{trends} + vessel + {place}")
    close(trend(result.index["index"]), true_trend(square.shifting), absolute=1.2)
    assert not result.warnings


def test_the_index_is_each_areas_mean_prediction_in_r(shifting):
    result = standardise(shifting, "year * area + q1 + depth")
    code = """
    m <- glm(cpue ~ year * area + q1 + depth, Gamma("log"), d, control = tight)
    total <- function(y) {
      at <- transform(d, year = y, depth = 0)
      sum(tapply(predict(m, at, type = "response"), d$area, mean))
    }
    list(index = centred(sapply(levels(d$year), total)))"""
    close(result.index["index"], in_r(code, shifting)["index"], rel=1e-6)
    assert roles(result) == {"area": "density", "q1": "density", "depth": "catchability"}


def test_a_declared_role_overrules_the_records(shifting):
    result = standardise(shifting, "year * area + q1", catchability="q1")
    assert roles(result)["q1"] == "catchability"
    assert trend(result.index["index"]) > true_trend(square.shifting) + 4


def test_a_role_that_the_records_cannot_tell_is_a_warning_only_if_it_matters(shifting):
    blurred = shifting.assign(q1=shifting["q1"] + np.random.default_rng(4).normal(0, 50, 1200))
    blurred["catch"] *= np.exp((shifting["q1"] - blurred["q1"]) / 60)
    assert mentions(standardise(blurred, "year * area + q1").warnings, "do not show", '["q1"]')
    assert not standardise(blurred, "year * area + q1", density=["q1"]).warnings
    assert not standardise(blurred, "year + area + q1").warnings


def test_depth_varies_over_the_grid_under_any_name(project, shifting):
    results = run(project, shifting, "year + vessel + s(q1, k = 4) + depth", SPACE)
    close(trend(results.index["index"]), true_trend(square.shifting), absolute=1.5)
    assert roles(results) == {"vessel": "catchability", "q1": "density", "depth": "catchability"}


@pytest.mark.parametrize(
    "more",
    ['density = ["temp"]', 'density_by_year = ["temp"]', NO_YEARLY_FIELDS + 'habitat = ["temp"]'],
)
def test_habitat_that_changes_by_year_stays_in_the_trend(project, warming, more):
    results = run(project, warming, "year + vessel + temp", more)
    close(trend(results.index["index"]), true_trend(square.warming), absolute=1.2)


@pytest.mark.parametrize("space", ["", NO_YEARLY_FIELDS])
def test_habitat_that_changes_unevenly_draws_a_warning(project, warming, space):
    def temperature(east, t):
        """The rich west warms, and the poor east cools."""
        return 8 + east / 50 + (0.5 - east / 250) * t

    d = square.hauls(lambda east, north, t: 20 * np.exp(-0.4 * (temperature(east, t) - 8)))
    d["temp"] = temperature(d["east"], d["year"] - 2010)
    phrases = "temp changed more in some areas", "grid with a year column"
    more = 'density_by_year = ["temp"]\n' + space
    assert mentions(run(project, d, "year + vessel + temp", more).warnings, *phrases)
    assert not mentions(run(project, warming, "year + vessel + temp", more).warnings, *phrases)


def deepening(meander=0):
    """On a narrow shelf edge that runs north-east, the fleet moves down to better catch rates."""
    d, rng = (
        square.hauls(lambda east, north, t: 20 * 0.95**t, per_year=400),
        np.random.default_rng(5),
    )
    along = rng.uniform(0, 600, len(d))
    down = rng.normal(2 * (d["year"] - 2010), 3.5)
    across = down + meander * np.sin(along / 4)
    d = d.assign(lon=(along + across) / 85, lat=55 + (along - across) / 157, z=500 + 40 * down)
    return d.assign(catch=d["catch"] * np.exp(0.06 * down))


@pytest.mark.parametrize("by_rectangle", [False, True])
def test_a_fleet_that_moves_deeper_is_not_a_sea_that_deepens(by_rectangle):
    d = deepening()
    if by_rectangle:
        d = d.assign(lon=(2 * d["lon"]).round() / 2, lat=(4 * d["lat"]).round() / 4)
    result = standardise(d, "year + vessel + z", density=["z"])
    close(trend(result.index["index"]), -5, absolute=1.5)
    assert mentions(result.warnings, "do not show whether", "density_by_year = []") == by_rectangle


def test_a_move_across_a_winding_shelf_edge_is_in_doubt():
    warnings = standardise(deepening(meander=8), "year + vessel + z", density=["z"]).warnings
    assert mentions(warnings, "do not show whether", "density_by_year = []")


def with_seasons(d, month):
    return d.assign(month=month, temp=d["temp"] - 6 * np.cos(month * np.pi / 6))


def test_a_later_fishing_season_is_not_a_warmer_sea(warming):
    month = warming["year"] - 2010 + np.random.default_rng(6).integers(1, 5, len(warming))
    result, expected = (
        standardise(d, "year + vessel + month + temp", density_by_year=["temp"])
        for d in (with_seasons(warming, month), warming.assign(month=month))
    )
    close(result.index["index"], expected.index["index"], rel=0.01)
    assert not result.warnings


def test_the_seasons_do_not_hide_undeclared_habitat(warming):
    d = with_seasons(warming, np.random.default_rng(6).integers(1, 13, len(warming)))
    warnings = standardise(d, "year + vessel + month + temp").warnings
    assert mentions(warnings, "do not show whether", 'density_by_year = ["temp"]')


def test_years_without_positions_keep_their_change_of_habitat(warming):
    d = warming.assign(lon=warming["lon"].where(warming["year"] > 2012))
    result = standardise(d, "year + vessel + temp", density_by_year=["temp"])
    close(trend(result.index["index"]), true_trend(square.warming), absolute=1.5)


@pytest.mark.parametrize("held", [{"at": {"temp": 10}}, {"average": "marginal-means"}])
def test_changing_habitat_is_not_silently_held_at_one_value(warming, held):
    model = {"formula": "year + temp", "density": ["temp"], **held}
    assert mentions(standardise(warming, **model).warnings, "holds it at one value")
    assert not standardise(warming, **model, density_by_year=[]).warnings


def test_classes_of_habitat_that_change_by_year_draw_a_warning(warming, shifting):
    def warnings(records, numbers, **options):
        d = records.assign(band=pd.qcut(numbers, 6, labels=list("abcdef")).astype(str))
        return standardise(d, "year + band", density=["band"], **options).warnings

    assert mentions(warnings(warming, warming["temp"]), "class of band changes")
    assert not warnings(warming, warming["temp"], density_by_year=[])
    assert not warnings(shifting, shifting["q1"])


def test_index_vessels_keep_changing_habitat_when_compared_by_area(project, warming):
    more = 'density_by_year = ["temp"]\n[power]\nindex_vessels = ["V0", "V1"]\n'
    whole, shorter = (
        run(project, warming, "year * area + vessel + temp", more + formula).index["corrected"]
        for formula in ("", 'formula = "year + area + vessel"')
    )
    close(shorter, whole)


def test_a_derived_column_keeps_its_declared_role_inside_a_function(project, shifting):
    more = 'catchability = ["q2"]\n[derive]\nq2 = "q1 * 2"'
    results = run(project, shifting, "year * area + scale(q2) + I(q2^2)", more)
    expected = standardise(shifting, "year * area + q1 + I(q1^2)", catchability="q1")
    close(results.index["index"], expected.index["index"], rel=1e-6)


def test_a_doubt_about_a_role_is_raised_once_for_all_models(project, warming):
    more = '[power]\nindex_vessels = ["V0", "V1"]\n[models.other]\nformula = "year + log(temp)"'
    warnings = run(project, warming, "year + vessel + temp", more).warnings
    assert sum("do not show" in warning for warning in warnings) == 1


def test_undeclared_habitat_that_changes_by_year_draws_a_warning(warming):
    warnings = standardise(warming, "year + vessel + temp").warnings
    assert mentions(warnings, "do not show", 'density_by_year = ["temp"]')


@pytest.mark.parametrize("shift", [0, 12, 25])
def test_an_edge_cell_of_the_default_grid_counts_only_its_fishing_ground(project, shift):
    def density(east, north, t):
        return np.exp((0.35 * t - 1.2) * (east - 100) / 50)

    d = square.hauls(density)
    noise = np.random.default_rng(8).gamma(400, 1 / 400, len(d))
    d["catch"] = density(d["east"], d["north"], d["year"] - 2010) * noise
    space = '[space]\nx = "east"\ny = "north"\ncutoff_km = 45\nspatiotemporal = "off"'
    index = run(project, d.assign(east=d["east"] + shift), "year * east", space).index
    grid = square.cells(5)
    truth = [25 * density(grid["east"], grid["north"], t).sum() for t in square.YEARS]
    close(index["total"], truth, rel=0.07)
    close(trend(index["index"]), true_trend(density), absolute=1)


def test_a_grid_may_give_its_habitat_by_year(project, warming):
    grid = square.cells(20).merge(pd.DataFrame({"year": 2010 + square.YEARS}), how="cross")
    grid["temp"] = square.temperature(grid["east"], grid["year"] - 2010)
    analysis = "year + vessel + temp", NO_YEARLY_FIELDS + 'grid = "grid.csv"'
    project.add("grid.csv", grid)
    index = run(project, warming, *analysis).index["index"]
    close(trend(index), true_trend(square.warming), absolute=1.2)
    project.add("grid.csv", grid[:-1])
    with refused("lacks 2015", "every year"):
        run(project, warming, *analysis)


@pytest.mark.parametrize("deepest", [100, 900])
def test_cells_outside_the_fitted_range_are_named_with_their_share(project, shifting, deepest):
    grid = square.cells(20)
    grid["q1"] = square.depth(grid["east"], grid["north"]).where(grid.index != 7, deepest)
    project.add("grid.csv", grid)
    d = shifting.assign(catch=shifting["catch"] * np.exp(shifting["q1"] / 30))
    results = run(project, d, "year + q1", NO_YEARLY_FIELDS + 'grid = "grid.csv"')
    is_named = mentions(results.warnings, "1 cell with q1 outside", "row 9", "100% of a year's")
    assert is_named == ("extrapolation" in results.tables) == (deepest == 900)


def test_mistyped_areas_are_named_and_can_be_left_out(shifting):
    d, formula = shifting.copy(), "year + area + (1 | year:area)"
    d.loc[[5, 900], "area"] = ["X1", "X2"]
    assert mentions(standardise(d, formula).warnings, "'X1' and 'X2'", "29% of the weight")
    sizes = {area: float(area.startswith("A")) for area in d["area"].unique()}
    cured, sound = standardise(d, formula, area_weights=sizes), standardise(shifting, formula)
    close(cured.index[["index", "se_log"]], sound.index[["index", "se_log"]], rel=0.02)
    assert not cured.warnings


def test_marginal_means_and_chosen_levels_are_those_of_a_reference_grid(patchy):
    code = """
    presence <- glm(cpue > 0 ~ year + area + depth, binomial, d, control = tight)
    positive <- lm(log(cpue) ~ year + area + depth, d, subset = cpue > 0)
    index <- function(areas, depth = NULL) {
      eta <- function(m) {
        if (is.null(depth)) depth <- mean(model.frame(m)$depth)
        grid <- expand.grid(year = levels(d$year), area = areas, depth = depth)
        tapply(predict(m, grid), grid$year, mean)
      }
      centred(plogis(eta(presence)) * exp(eta(positive)))
    }
    list(means = index(levels(d$area)), at = index("A3", 0.2))"""
    r = in_r(code, patchy)

    def index(**options):
        formula = "year + area + depth"
        return standardise(patchy, formula, family="delta-lognormal", **options).index["index"]

    close(index(average="marginal-means"), r["means"], rel=1e-6)
    close(index(at={"area": "a3", "depth": 0.2}), r["at"], rel=1e-6)
    assert np.abs(np.log(index() / r["means"])).max() > 0.1


@pytest.mark.parametrize(
    ("formula", "more"), [("year * area + q1", ""), ("year + q1", SPACE)], ids=["areas", "grid"]
)
def test_regions_keep_their_size_and_add_up_to_the_index(project, shifting, formula, more):
    d = shifting.assign(side=np.where(shifting["east"] < 90, "west", "east"))
    results = run(project, d, formula, 'regions = "side"\n' + more)
    found = results.index_by_region.pivot(index="year", columns="region", values="index")
    close(found.sum(axis=1), results.index["index"], rel=1e-6)
    grid = square.cells(5)
    truth = [square.shifting(grid["east"], grid["north"], t) for t in square.YEARS]
    shares = [density[grid["east"] < 90].sum() / density.sum() for density in truth]
    close(found["west"] / found.sum(axis=1), shares, absolute=0.06)


@pytest.mark.parametrize(
    ("formula", "more", "phrase"),
    [
        ("year + area", 'family = "delta-gamma"', "sum differs from the index"),
        ("year + area + (1 | year:area)", 'average = "marginal-means"', "no trends of their own"),
    ],
)
def test_regions_that_mislead_draw_a_warning(project, patchy, formula, more, phrase):
    records = patchy if "delta" in more else patchy[patchy["catch"] > 0]
    assert mentions(run(project, records, formula, f'regions = "area"\n{more}').warnings, phrase)


@pytest.mark.parametrize("average", ["records", "marginal-means"])
def test_a_chosen_area_is_the_only_region(project, shifting, average):
    more = f'regions = "area"\nat = {{ area = "A1" }}\naverage = "{average}"'
    results = run(project, shifting, "year * area", more)
    close(results.index_by_region["index"], results.index["index"])


def test_sizes_of_areas_are_not_silently_ignored_at_one_area(shifting):
    sizes = dict.fromkeys(shifting["area"], 1)
    result = standardise(shifting, "year * area", at={"area": "A1"}, area_weights=sizes)
    assert mentions(result.warnings, "area_weights has no effect")


@pytest.mark.parametrize("family", ["delta-gamma", "delta-gamma-poisson-link", "zip"])
def test_pooled_conditions_give_the_same_index_and_errors(patchy, monkeypatch, family):
    # One vessel always catches and one never does, so some conditions have infinite effects.
    catch = np.ceil(patchy["catch"]).mask(patchy["vessel"] == "V0", 3 + patchy.index % 4)
    d = patchy.assign(catch=catch * (patchy["vessel"] != "V1") if "delta" in family else catch)
    pooled = []
    at_nodes = predictor.at_nodes

    def index(pool):
        monkeypatch.setattr(predictor, "at_nodes", pool)
        found = standardise(d, "year + area + vessel + depth", family=family, at={"area": "A1"})
        return found.index[["index", "se_log"]]

    found = index(lambda *given: pooled.append(at_nodes(*given)) or pooled[-1])
    assert pooled[0] is not None
    close(found, index(lambda *_: None), rel=1e-9)


def test_many_conditions_of_fishing_do_not_coarsen_the_places():
    rng, n = np.random.default_rng(7), 40_000
    t, lon, lat, moon = rng.integers(4, size=n), *rng.uniform(-1, 1, (3, n))
    caught = rng.random(n) < 0.7 + 0.2 * moon
    d = pd.DataFrame({"year": 2010 + t, "lon": lon, "lat": lat, "moon": moon, "effort": 1})
    d["catch"] = caught * np.exp(t * lon + lat) * rng.gamma(100, 0.01, n)
    model = {"family": "delta-gamma", "presence_formula": "moon"}
    index = standardise(d, "year * lon + lat + moon", **model).index["index"]
    truth = np.array([np.exp(k * lon + lat).mean() for k in range(4)])
    close(index / index[0], truth / truth[0], rel=0.006)


@pytest.mark.parametrize(
    ("more", "phrases"),
    [
        ('density = ["q2"]', ["density has q2", "not a covariate"]),
        ('density = ["q1"]\ncatchability = ["q1"]', ["q1 cannot be both"]),
        ('at = { area = "A9" }', ["no fitted record has area 'A9'"]),
        ("at = { q1 = 5000 }", ["q1 must be a number from"]),
        ('at = { area = "A1" }\n' + SPACE, ["at cannot be set together with [space]"]),
        ('average = "marginal-means"\n' + SPACE, ["cannot be set together with [space]"]),
        ('density_by_year = ["area"]', ["not a number"]),
    ],
)
def test_refusals(project, shifting, more, phrases):
    with refused(*phrases):
        run(project, shifting, "year * area + q1", more)


def test_a_chosen_level_of_noise_is_not_silently_ignored(shifting):
    result = standardise(shifting, "year + (1 | year:vessel)", at={"vessel": "V1"})
    assert mentions(result.warnings, "at has no effect for vessel")


@pytest.mark.parametrize("average", ["records", "marginal-means"])
def test_a_chosen_area_either_moves_the_index_or_is_warned_of(shifting, average):
    free, held = (
        standardise(shifting, "year + (1 | year:area)", average=average, at=at)
        for at in (None, {"area": "A1"})
    )
    is_same = np.allclose(free.index["index"], held.index["index"])
    assert is_same == bool(mentions(held.warnings, "at has no effect for area"))
    assert is_same == (average == "marginal-means")


def test_a_vessel_is_chosen_by_its_real_name_in_an_anonymised_run(project, patchy):
    more = 'family = "delta-gamma"\nat = { vessel = "V1" }\n'
    plain = run(project, patchy, "year + vessel + area", more)
    hidden = run(project, patchy, "year + vessel + area", more + "[report]\nanonymise = true")
    close(hidden.index, plain.index, rel=1e-6)
    hidden.write(project.out, report=False)
    assert not [name for name, content in project.snapshot().items() if b"V1" in content]


def test_grounds_that_no_vessel_links_are_named_and_each_cure_works(shifting):
    d = shifting.assign(vessel=shifting["vessel"].mask(shifting["area"] == "A4", "Z"))
    formula = "year + vessel + area + (1 | year:area)"
    with refused("no vessel links area 'A4'", "vessel 'Z'", "Leave out (1 | year:area)"):
        standardise(d, formula)
    sizes = {area: float(area != "A4") for area in d["area"].unique()}
    for cured in (
        standardise(d, "year + vessel + area"),
        standardise(d, formula.replace("vessel", "(1 | vessel)")),
        standardise(d, formula, area_weights=sizes),
    ):
        assert cured.index["se_log"].max() < 0.1
