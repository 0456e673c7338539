"""What the records cannot separate is refused, and no setting is dropped in silence."""

import numpy as np
import pytest
from pytest import approx

from fishpower_bridge import biomass_exponent, diagnose, effective_effort, standardise
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from fishpower_bridge.steps.comparison.criteria import comparable_aic
from tests.helpers import MODEL, close, mentions, refused


@pytest.mark.parametrize("family", ["gamma", "delta-gamma"])
@pytest.mark.parametrize("formula", ["year:month", "month:year", "year * month", "year + month"])
def test_filling_cells_never_links_years(fleet, formula, family):
    records = fleet[(fleet["year"] < 2008) == (fleet["month"] <= 6)]
    with refused("no month links 2005-2007 with 2008-2010"):
        standardise(records, formula, family=family)


@pytest.mark.parametrize(
    ("term", "family"),
    [("(1 | month)", "gamma"), ("(1 | month)", "lognormal"), ("s(month, k = 4)", "gamma")],
)
def test_years_that_only_an_assumption_links_are_warned_of(fleet, term, family):
    records = fleet[(fleet["year"] < 2008) == (fleet["month"] <= 6)]
    apart, whole = (standardise(d, f"year + {term}", family=family) for d in (records, fleet))
    assert mentions(apart.warnings, "month links 2005-2007 with 2008-2010", "an assumption")
    assert not mentions(whole.warnings, "links")


@pytest.mark.parametrize("step", [0, 0.3])
def test_years_that_depart_from_their_curve_are_warned_of(step):
    records = simulate_fleet(Scenario(stock_scatter=0, records=2_000), seed=1).records
    records["catch"] *= np.exp(step * (records["year"] % 2))
    notes = effective_effort(records, standardise(records, "ns(year, 2) + vessel + area")).warnings
    assert mentions(notes, "depart from the curve", "use year as a factor") == bool(step)


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_a_slope_on_the_codes_of_a_grouping_is_warned_of(fleet, family):
    records = fleet.assign(boat=fleet["vessel"].str[1:].astype(int))
    for formula, is_slope in {
        "year + boat + (1 | year:boat)": True,
        "year + factor(boat) + (1 | year:boat)": False,
        "year + depth + (1 | boat)": False,
        "as.numeric(year) + (1 | year)": False,
    }.items():
        warnings = standardise(records, formula, family=family).warnings
        assert bool(mentions(warnings, "is fitted as a number")) == is_slope, formula


def dated(records):
    return records.assign(t=records["year"] + (records["month"] - 0.5) / 12)


@pytest.mark.parametrize(
    "term", ["t", "ns(t, 3)", "log(t)", "t:area", "s(t, k = 4)", "periodic(t, 1, period = 20)"]
)
def test_a_covariate_that_tells_the_year_is_refused_by_any_name(fleet, term):
    with refused("the years share no values of t", "take the trend out"):
        standardise(dated(fleet), f"year + vessel + {term}")


def test_a_clock_in_the_presence_part_is_refused(fleet_with_zeros):
    with refused("share no values of t"):
        standardise(
            dated(fleet_with_zeros), "year", family="delta-gamma", presence_formula="year + t"
        )


def test_cycles_and_covariates_that_merely_drift_are_allowed(fleet):
    records = dated(fleet).assign(time=fleet["depth"] + 0.5 * (fleet["year"] - 2005))
    assert not standardise(records, "year + vessel + time + periodic(t, 1, period = 1)").warnings


def test_a_vessels_age_is_refused_and_a_fleet_wide_step_draws_a_warning(fleet):
    records = dated(fleet).assign(age=lambda d: d["t"] - 1950 - 5 * d["vessel"].str[1:].astype(int))
    with refused("within each vessel, age is collinear"):
        standardise(records, "year + vessel + age")
    is_late = records["year"] > records["year"].median()
    records["mesh"] = 80 + 40 * is_late + records["month"] % 3
    warnings = standardise(records, "year + vessel + mesh").warnings
    assert mentions(warnings, "Within each vessel, year explains", "mesh")


def test_the_biomass_exponent_takes_time_as_a_trend_between_years():
    fleet = simulate_fleet(Scenario(creep=0.05, stock_scatter=0.25, noise=0.1), seed=3)
    records = dated(fleet.records).merge(fleet.truth.assign(biomass=fleet.truth["stock"]))
    row = biomass_exponent(standardise(records, "log(biomass) + t + vessel + area")).iloc[0]
    assert row["exponent"] == approx(1, abs=0.05) and row["lower"] < 1 < row["upper"]
    with refused("needs a separate effect for each year", "share no values of t"):
        biomass_exponent(standardise(records, "log(biomass) + t * area"))


@pytest.mark.parametrize(
    ("formula", "cluster"),
    [("year", "year"), ("year", "era"), ("year * area", "area"), ("year * vessel", "vessel")],
)
def test_clusters_that_the_model_fits_exactly_are_refused(fleet, formula, cluster):
    with refused(f'cluster = "{cluster}" cannot estimate'):
        standardise(fleet.assign(era=fleet["year"] // 2), formula, cluster=cluster)


def test_a_year_with_one_cluster_is_named(fleet):
    records = fleet.query("year != 2007 or vessel == 'V01'")
    assert mentions(standardise(records, "year", cluster="vessel").warnings, "One vessel", "2007")
    assert not standardise(fleet, "year", cluster="vessel").warnings


def test_clustering_by_trip_passes_only_if_trips_are_independent():
    records = simulate_fleet(Scenario(vessels=12, records=4_000), seed=1).records
    records["trip"] = np.arange(len(records)) // 5
    rng = np.random.default_rng(1)

    def passes(groups, cluster):
        catch = records["catch"] * rng.lognormal(0, 0.3, groups.max() + 1)[groups]
        result = standardise(records.assign(catch=catch), "year + vessel + month", cluster=cluster)
        return diagnose(result).checks.set_index("check")["passed"]["autocorrelation"]

    seasons = records.groupby(["vessel", "year"]).ngroup()
    assert passes(records["trip"], "trip") and passes(seasons, "vessel")
    assert not passes(seasons, "trip")


@pytest.mark.parametrize("family", ["poisson", "negbin", "nbinom1", "binomial"])
def test_weights_of_counts_are_numbers_of_records(fleet_with_zeros, family):
    records = fleet_with_zeros[:400].assign(catch=lambda d: np.ceil(d["catch"]), w=[1, 3] * 200)
    weighted = standardise(records, "year", weights="w", family=family)
    repeated = standardise(records.iloc[np.repeat(range(400), records["w"])], "year", family=family)
    close(weighted.index[["index", "se_log"]], repeated.index[["index", "se_log"]], rel=1e-4)
    assert mentions(weighted.warnings, "those of 800 records and not 400")
    relative = standardise(records.assign(w=records["w"] / 2), "year", weights="w", family=family)
    assert not mentions(relative.warnings, "numbers of records")


@pytest.mark.parametrize(
    "family", ["gamma", "lognormal", "tweedie", "delta-gamma", "delta-lognormal"]
)
def test_the_unit_of_the_weights_changes_nothing(fleet_with_zeros, family):
    records = fleet_with_zeros.assign(catch=np.ceil(fleet_with_zeros["catch"]))
    records = records.query("catch > 0") if family in ("gamma", "lognormal") else records
    options = {"family": family, "tweedie_power": 1.4 if family == "tweedie" else None}
    hours, minutes = (
        standardise(records.assign(w=records["effort"] * unit), "year", weights="w", **options)
        for unit in (1, 60)
    )
    close(minutes.index[["index", "se_log"]], hours.index[["index", "se_log"]].to_numpy())
    close(comparable_aic(minutes.model), comparable_aic(hours.model))


@pytest.mark.parametrize(
    ("sections", "phrases"),
    [
        (
            'method = "ml"\nmin_gain = 0.1\n[power]\ncreep = 0\ntrend = "linear"\nformula = "year"',
            [
                'method = "ml" has no',
                "min_gain has no",
                'trend = "linear" has no',
                "formula has no",
            ],
        ),
        (
            """[models.b]
            method = "ml"
            formula = "year * area"
            area_weights = { A1 = 1, A2 = 1, A3 = 1, A4 = 1, A5 = 1 }
            [select]
            where = "month > 4"
            [power]
            index_vessels = ["V01"]
            formula = 'year + (1 | month)'""",
            ["'b': method", "a size for 'A5'", "do not meet [select] where", "random terms"],
        ),
    ],
)
def test_a_setting_that_cannot_apply_says_so(project, fleet, sections, phrases):
    warnings = project.run(fleet, MODEL + sections).warnings
    assert [phrase for phrase in phrases if not mentions(warnings, phrase)] == []
