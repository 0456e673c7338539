"""[ages]: an index for each age, against a simulated truth, plain means and R."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import run
from fishpower_bridge.formats.lowestoft.read import read_tuning
from fishpower_bridge.steps.effort import run as effort_step
from tests.helpers import close, in_r, mentions, refused
from tests.simulators.coast import simulate_coast
from tests.simulators.nursery import NurseryScenario, simulate_nursery
from tests.stocks import SMALL, XSA, add_stock

FLEET = simulate_nursery(NurseryScenario(years=6, records=480, vessels=4), seed=1).records
YEARS = sorted(set(FLEET["year"]))
AGES = '[ages]\ncolumns = { 1 = "n1", 2 = "n2", 3 = "n3" }\n'
GRADES = '[ages]\ngrades = ["small", "large"]\nkey = "key.csv"\n'
SPACE = '[space]\nx = "x"\ny = "y"\ncutoff_km = 40\ngrid = "sea.csv"\n'
SEA = pd.DataFrame(product(range(10, 200, 20), repeat=2), columns=["x", "y"])
LANDINGS = FLEET.rename(columns={"n1": "small", "n5": "large"})


def model(family="delta-gamma", formula="year + area", more=""):
    return f'[model]\nfamily = "{family}"\nformula = "{formula}"\ndiagnostics = false\n{more}\n'


def wide(results, column="index"):
    return results.index_at_age.pivot(index="year", columns="age", values=column)


def mean_rates(records, columns=("n1", "n2", "n3")):
    return records[list(columns)].div(records["effort"], axis=0).groupby(records["year"]).mean()


def key(quarters=(None,)):
    rows = [
        (year, quarter, grade, age, numbers * (1 + (quarter or 0)) + year % 3)
        for year in YEARS
        for quarter in quarters
        for grade, age, numbers in [
            ("small", 1, 5),
            ("small", 2, 2),
            ("Large", 2, 1),
            ("Large", 3, 2),
        ]
    ]
    table = pd.DataFrame(rows, columns=["year", "quarter", "grade", "age", "numbers"])
    return table.dropna(axis=1)


def test_each_age_is_recovered_where_one_effort_series_fails(project):
    fleet = simulate_nursery(NurseryScenario(creep=0.03), seed=2)
    ages = ", ".join(f'{age} = "n{age}"' for age in fleet.truth)
    sections = f"[ages]\ncolumns = {{ {ages} }}\n[power]\ncreep = 0.03"
    results = project.run(fleet.records, model(formula="year + vessel + area") + sections)
    one_effort = wide(results, "nominal").div(results.effort["conversion_factor"].values, axis=0)

    def drift(index):
        return np.polyfit(fleet.truth.index, np.log(index / fleet.truth), 1)[0]

    se_of_slope = wide(results, "se_log").mean() / np.sqrt(15 * np.var(fleet.truth.index))
    assert (np.abs(drift(wide(results, "corrected"))) < 3 * se_of_slope).all()
    assert se_of_slope.max() < 0.012
    assert drift(one_effort)[0] > 0.05 and drift(one_effort)[-1] < -0.05
    close((wide(results, "corrected") / fleet.truth).mean(), 1, rel=0.1)
    before, after = results.consistency[["nominal", "corrected"]].mean()
    assert after > max(before, 0.9)


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        ("delta-lognormal", "year + vessel + area"),
        ("lognormal", "year + area + (1 | vessel)"),
        ("gamma", "year + vessel + area + (1 | trip)"),
    ],
)
def test_ages_that_vary_more_keep_their_level(project, family, formula):
    presence = (0.5, 0.9) if "delta" in family else (1, 1)
    scenario = NurseryScenario(5, 4000, 5, haul_sd=(1, 0.2), presence=presence, trip_sd=0.8)
    fleet = simulate_nursery(scenario, seed=3)
    sections = model(family, formula) + '[ages]\ncolumns = { 1 = "n1", 6 = "n6" }'
    results = project.run(fleet.records.query("n1 > 0 or @presence[0] < 1"), sections)
    # Uncorrected, age 1 would be 27% to 56% too low.
    close((wide(results) / fleet.truth[[1, 6]]).mean(), 1, rel=0.08)
    assert mentions(results.warnings, "no age 2, 3, 4 and 5")


@pytest.mark.slow
def test_ages_keep_their_level_under_random_fields(project):
    fleet = simulate_coast(1, years=2, records=2400, trip_sd=0.6)
    project.add("sea.csv", SEA)
    sections = model("delta-lognormal", "year + vessel + quarter + (1 | trip)") + AGES + SPACE
    results = project.run(fleet.records, sections)
    # Age 1 is absent in a quarter, and varies most. The grid's own sum would double it.
    close((wide(results) / fleet.truth).mean(), 1, rel=0.1)
    assert set(results.age_field_parameters["age"]) == {1, 2, 3}


def test_under_fields_an_age_is_the_total_that_it_has_alone_in_any_row_order(project):
    records = simulate_coast(2, years=3, records=600).records
    project.add("sea.csv", SEA)
    tweedie = model("tweedie", "year + vessel", "tweedie_power = 1.5")
    alone = project.run(records, f'[columns]\ncatch = "n2"\n{tweedie}{SPACE}').index["total"]
    results = project.run(records.sample(frac=1, random_state=1), tweedie + AGES + SPACE)
    close(wide(results)[2], alone / 200**2, rel=1e-4)


def test_each_age_s_fields_are_checked_and_must_fit_in_memory(project, monkeypatch):
    records = simulate_coast(2, years=3, records=600).records.query("year < year.max() or x < 60")
    project.add("sea.csv", SEA)
    sections = model("quasipoisson", "year") + AGES + SPACE + 'spatiotemporal = "off"'
    notes = project.run(records, sections).warnings
    assert mentions(notes, "Ages ", "2 and 3: In", "of the index comes from cells over", "age_fits")
    monkeypatch.setattr("fishpower_bridge.steps.space.domain.MAX_FIELD_CELLS", 2_500)
    with refused("for 3 ages", "cutoff_km"):
        project.run(records, sections)


def test_stepwise_keeps_a_term_that_only_the_ages_need(project):
    records = FLEET.assign(kg=FLEET["effort"] * np.random.default_rng(1).gamma(3, size=len(FLEET)))
    sections = '[columns]\ncatch = "kg"\n[ages]\ncolumns = { 1 = "n1", 2 = "n2" }\n'
    sections += 'unsampled = "zero"\n'
    selected = project.run(records, sections + model(more='stepwise = "deviance"'))
    assert selected.fit["formula"] == "year" and not selected.warnings
    close(wide(selected), wide(project.run(records, sections + model())))


def test_rates_are_not_divided_by_the_effort_again(project):
    records = FLEET.assign(density=FLEET[["n1", "n2", "n3"]].sum(axis=1))
    with refused("they are rates", "effort = 1"):
        project.run(records, '[columns]\ncpue = "density"\n' + model() + AGES)


def test_an_age_inside_a_covariate_is_warned_of(project):
    results = project.run(FLEET, model("quasipoisson", "year + log(n1 + 1)") + AGES)
    assert mentions(results.warnings, "uses n1, computed from the catch")


def test_the_index_is_r_s_mean_prediction(project):
    results = project.run(FLEET, model("quasipoisson", "year + vessel + area") + AGES)
    code = """fit <- glm(n2 / effort ~ year + vessel + area, quasipoisson, d, control = tight)
    list(mean = sapply(levels(d$year), function(y) mean(predict(fit, transform(d, year = y), "response"))))"""
    close(wide(results)[2], in_r(code, FLEET.assign(catch=1))["mean"])
    close(results.effort["catch"], FLEET.groupby("year")[["n1", "n2", "n3"]].sum().sum(axis=1))


def test_dropping_zeros_keeps_those_of_an_age(project):
    results = project.run(FLEET, model("gamma", "year", 'zeros = "drop"') + AGES)
    close(wide(results), mean_rates(FLEET.query("n1 + n2 + n3 > 0")))
    assert mentions(results.warnings, "Ages 1, 2 and 3", "delta-gamma")


@pytest.mark.parametrize("family", ["delta-gamma", "quasipoisson"])
def test_a_year_without_an_age_leaves_the_others_alone(project, family):
    first = FLEET["year"] == YEARS[0]
    records = FLEET.assign(n1=FLEET["n1"].mask(first, 0), vessel=FLEET["vessel"].mask(first, "X"))
    records.loc[records.index[first][:20], "vessel"] = "V01"
    results = project.run(records, model(family, "year + vessel") + AGES)
    without = project.run(records.query("vessel != 'X'"), model(family, "year + vessel") + AGES)
    close(wide(results)[1], wide(without)[1], rel=1e-6)
    assert wide(results).iloc[0, 0] == 0 and np.isnan(wide(results, "se_log").iloc[0, 0])
    assert mentions(results.warnings, f"Age 1: never caught in {YEARS[0]}")


def test_row_order_units_and_summing_do_not_matter(project):
    sections = model("delta-lognormal") + AGES
    plain = project.run(FLEET, sections)
    halves = FLEET.assign(haul=FLEET.index, effort=FLEET["effort"] * 30)
    halves[["n1", "n2", "n3"]] /= 2
    rows = pd.concat([halves, halves]).sample(frac=1, random_state=1)
    other = project.run(rows, sections, data='record = ["haul"]')
    close(wide(other) * 60, wide(plain), rel=1e-6)
    close(wide(other, "se_log"), wide(plain, "se_log"), rel=1e-6)


def test_a_record_with_an_unknown_age_leaves_all_ages(project):
    records = FLEET.assign(kg=FLEET["n6"] + 1, n2=FLEET["n2"].mask(FLEET.index < 3, -9))
    records.loc[3, "n3"] = np.nan
    for columns, table in [("", "dropped"), ('[columns]\ncatch = "kg"\n', "ages_dropped")]:
        results = project.run(records, columns + model(formula="year") + AGES)
        close(wide(results), mean_rates(FLEET[4:]))
        assert list(results.tables[table]["row"]) == [2, 3, 4, 5]


def test_a_sparse_age_is_named_and_a_plus_group_takes_it_in(project):
    records = FLEET.assign(n3=FLEET["n3"].where(FLEET.index % 100 == 0, 0))
    results = project.run(records, model(formula="year") + AGES)
    assert wide(results)[3].isna().all() and mentions(results.warnings, "Age 3: left missing")
    close(wide(results)[[1, 2]], mean_rates(records, ["n1", "n2"]))
    results = project.run(records, model(formula="year") + AGES + "plus_group = 2")
    close(wide(results)[2], mean_rates(records, ["n2", "n3"]).sum(axis=1))
    assert list(results.age_fits["plus_group"]) == [False, True] and results.consistency.empty


def test_grades_take_the_key_of_their_own_quarter(project):
    project.add("key.csv", table := key([1, 2, 3, 4]))
    results = project.run(LANDINGS, model(formula="year") + GRADES)
    long = LANDINGS.reset_index().melt(["index", "year", "quarter"], ["small", "large"], "grade")
    long = long.merge(table.assign(grade=table["grade"].str.lower()))
    numbers = long.eval("value * numbers").groupby([long["index"], long["age"]]).sum().unstack()
    close(wide(results), mean_rates(FLEET.join(numbers), [1, 2, 3]))
    assert not mentions(results.warnings, "key.csv")


def test_missing_keys_and_grades_are_reported_and_never_borrowed(project):
    project.add("key.csv", table := key())
    whole = project.run(LANDINGS, model(formula="year") + GRADES)
    table = table.query(f"year != {YEARS[1]} and (year != {YEARS[3]} or grade == 'small')")
    project.add("key.csv", pd.concat([table, table[:1].assign(grade="huge")]))
    results = project.run(LANDINGS, model(formula="year") + GRADES)
    assert wide(results).iloc[[1, 3]].isna().all(axis=None)
    close(wide(results).dropna(), wide(whole).iloc[[0, 2, 4, 5]])
    for phrase in [f"no key in {YEARS[1]}", f"grade 'large' in {YEARS[3]}", "grade 'huge'"]:
        assert mentions(results.warnings, phrase)
    assert len(results.ages_dropped) == FLEET["year"].isin([YEARS[1], YEARS[3]]).sum()
    project.add("key.csv", key().assign(numbers=0.5))
    assert mentions(project.run(LANDINGS, model() + GRADES).warnings, "look like proportions")


def test_the_files_carry_each_age(project, unrendered):
    more = "[power]\ncreep = 0.05\n[tuning]\nages = [2, 3]\n"
    more += '[export]\nformats = ["sam", "taf"]\nprocess_error = 0.1'
    results = project.run(FLEET, model(more=f"base_year = {YEARS[2]}") + AGES + more)
    results.write(project.out)
    corrected = wide(results).div(1.05 ** (np.arange(6) - 2), axis=0)[[2, 3]]
    for name in ("tuning.txt", "sam/survey.dat"):
        (fleet,) = read_tuning(project.out / name, name).fleets
        assert fleet.age_range == (2, 3) and list(fleet.years) == YEARS
        close(fleet.index, corrected)
    close(pd.read_csv(project.out / "taf/index_at_age.csv", index_col=0), corrected)
    weights = pd.read_csv(project.out / "sam/weights.csv", index_col="year")
    close(weights, 1 / (wide(results, "se_log")[[2, 3]] ** 2 + 0.01))
    page = (project.out / "report.html").read_text("utf-8")
    assert "fitted to each age" in page and "without ages" not in page


def test_r_agrees_from_the_grades_to_the_text(project):
    table = key([1, 2, 3, 4]).query(f"year != {YEARS[1]} or quarter != 2")
    project.add("key.csv", table.query(f"year != {YEARS[0]} or age != 1"))
    project.add("survey.csv", pd.DataFrame({"year": YEARS, "index": [3, 4, 2, 3, 1, 2]}))
    records = LANDINGS.assign(vessel=LANDINGS["vessel"].mask(LANDINGS.index < 30, "X"))
    more = '[power]\nabundance = "survey.csv"\ntrend = "linear"'
    sections = model("delta-lognormal", "year * area + vessel", 'weights = "effort"')
    results = project.run(records, sections + GRADES + more, r_check="require")
    assert results.r_check["status"] == "agree", results.r_check
    compared = set(results.r_comparison["quantity"])
    assert {"level", "fitted_numbers", "consistency", "tuning"} <= compared


def test_r_sees_a_wrong_level_and_a_wrong_text(project, monkeypatch):
    monkeypatch.setattr("fishpower_bridge.steps.ages.level.calibration", lambda *_: 1.0)
    write = effort_step.format_file
    monkeypatch.setattr(
        effort_step,
        "format_file",
        lambda title, fleets, code: write(title, [replace(fleets[0], first_year=1990)], code),
    )
    sections = model("delta-lognormal") + '[ages]\ncolumns = { 1 = "n1" }'
    results = project.run(FLEET, sections, r_check="require")
    wrong = results.r_comparison.query("not agree")
    assert set(zip(wrong["part"], wrong["quantity"], strict=True)) == {
        ("", "level"),
        ("as written", "tuning"),
    }


def test_xsa_is_tuned_with_the_true_ages(project):
    add_stock(project, fleets=[SMALL.survey])
    index = pd.DataFrame(SMALL.fleet.index, SMALL.fleet.years, SMALL.fleet.ages)
    records = pd.concat([index * 0.9, index * 1.1]).add_prefix("n").rename_axis("year")
    ages = ", ".join(f'{age} = "n{age}"' for age in index)
    sections = f"{model('gamma', 'year')}[ages]\ncolumns = {{ {ages} }}\nplus_group = 7\n{XSA}"
    own = project.run(records.reset_index().assign(effort=1), sections).xsa
    young = tuple(row[:5] for row in SMALL.fleet.numbers)
    add_stock(project, fleets=[replace(SMALL.fleet, age_range=(2, 6), numbers=young), SMALL.survey])
    direct = run(project.add("direct.toml", XSA), r_check="off").xsa
    for scenario in ("base", "standardised"):
        close(own[own["scenario"] == scenario]["ssb"], direct["ssb"], rel=1e-6)


@pytest.mark.parametrize(
    ("sections", "phrase"),
    [
        (model() + '[ages]\ncolumns = { n1 = "1" }', "'n1' is not an age"),
        (model() + '[ages]\ncolumns = { 1 = "n1", 2 = "N1" }', "more than once"),
        (model() + '[ages]\ncolumns = { 1 = "n1", 2 = "n22" }', "no column 'n22'"),
        (model() + '[ages]\ngrades = ["n1"]', "both grades"),
        (model() + '[ages]\ngrades = ["n1"]\nkey = "key.csv"', "Name each grade"),
        (model() + AGES + "plus_group = 9", "plus_group must lie"),
        (model() + AGES + "min_records = 9999", "no age could be fitted"),
        (model() + AGES + "[tuning]\nages = [1, 4]", "within those of [ages]"),
        (model() + AGES + '[tuning]\ncatch_at_age = "key.csv"', "Remove one"),
        (model() + AGES + '[export]\nformats = ["spict"]', "index of biomass"),
    ],
)
def test_refusals(project, sections, phrase):
    project.add("key.csv", key())
    with refused(phrase):
        project.run(FLEET, sections)
