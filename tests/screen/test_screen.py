"""Each fault is named with its cause, and the setting that is offered restores the sound result."""

import copy
import tomllib

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import close, in_r, mentions, refused
from tests.simulators import faults

MODEL = {"formula": "year + vessel + month + area + depth", "diagnostics": False}


@pytest.fixture(scope="module")
def log():
    records = simulate_fleet(Scenario(vessels=8, years=8, records=1200), seed=3).records
    depth = np.round(200 * np.exp(0.3 * records["depth"]))
    records = records.assign(depth=depth, effort=records["effort"].round(1) + 1)
    return records.astype({"vessel": str, "area": str})


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def run(log, r_check="off", **sections):
    return fishpower_bridge.run({"model": MODEL} | sections, data=log, r_check=r_check)


def found(results):
    checks = results.tables["data_checks"].query("status == 'warning'")
    return list(zip(checks["check"], checks["column"], strict=True))


def remedied(log, check, column, **sections):
    """Expect this one finding, paste its setting in, and expect none."""
    results = run(log, **sections)
    assert found(results) == [(check, column)]
    finding = results.tables["data_checks"].iloc[0]
    assert all(line in results.warnings[0] for line in finding["setting"].splitlines())
    sections = {"model": MODEL} | sections
    pasted = sections.get(finding["section"], {}) | tomllib.loads(finding["setting"])
    results = run(log, **sections | {finding["section"]: pasted})
    assert found(results) == []
    return results


def assert_same(results, sound, *columns):
    close(results.index[["index", "se_log"]], sound.index[["index", "se_log"]], rel=1e-6)
    for name in columns:
        close(results.tables["effort"][name], sound.tables["effort"][name])


def test_a_sound_fleet_has_an_empty_table(log):
    assert run(log).tables["data_checks"].empty


@pytest.mark.parametrize("code", [-999, -9, -1, 0, 888, 999])
def test_a_code_for_missing(log, rng, code):
    coded = faults.missing_code(code)(log, 0.3, rng)
    sound = run(log[coded["depth"] != code])
    assert_same(remedied(coded, "missing codes", "depth"), sound)


@pytest.mark.parametrize(
    ("name", "code", "values"),
    [
        ("beaufort", -1, lambda log, rng: rng.binomial(9, 0.35, len(log))),
        ("kw", 0, lambda log, rng: 150 + 37 * pd.factorize(log["vessel"])[0] ** 1.5 // 1),
        ("sst", 0, lambda log, rng: rng.normal(2, 3, len(log)).round(1)),
        ("hooks", 999, lambda log, rng: 100 * rng.integers(8, 20, len(log))),
    ],
)
def test_a_code_close_to_the_real_values(log, rng, name, code, values):
    log = log.assign(**{name: values(log, rng)})
    model = MODEL | {"formula": f"year + {name}"}
    assert found(run(log, model=model)) == []
    remedied(faults.missing_code(code, name)(log, 0.5, rng), "missing codes", name, model=model)


def test_a_mesh_of_99_mm_is_no_code(log):
    log = log.assign(mesh=np.where(log["vessel"] == log["vessel"][0], 99, 120))
    assert found(run(log, model=MODEL | {"formula": "year + mesh"})) == []


def test_a_code_in_the_effort_is_not_also_a_unit(log):
    coded = (log["year"] == log["year"].max()) & (log.index % 2 == 0)
    remedied(log.assign(effort=log["effort"].mask(coded, 99)), "missing codes", "effort")


@pytest.mark.parametrize(("role", "ratio"), [("catch", 10), ("catch", 1000), ("effort", 60)])
def test_a_change_of_unit(log, role, ratio):
    old = log["year"] < log["year"].min() + 3
    changed = log.assign(**{role: log[role] * np.where(old, ratio, 1)})
    assert_same(remedied(changed, "units", role), run(log), "catch", "nominal_effort")


@pytest.mark.parametrize(("role", "ratio"), [("catch", 10), ("catch", 1000), ("effort", 60)])
def test_a_year_with_two_units_gets_no_ratio(log, role, ratio):
    year = log["year"].min() + 2
    old = 12 * log["year"] + log["month"] <= 12 * year + 6
    results = remedied(log.assign(**{role: log[role] * np.where(old, ratio, 1)}), "units", role)
    assert_same(results, run(log[log["year"] != year]))


@pytest.mark.parametrize(
    ("change", "size"),
    [(faults.recruitment_pulse, 4), (faults.longer_hauls, 2), (faults.rare_species, 2)],
)
def test_a_real_change_is_not_a_unit(log, change, size):
    model = MODEL | {"family": "quasipoisson"}
    for seed in range(4):
        assert found(run(change(log, size, np.random.default_rng(seed)), model=model)) == []


@pytest.mark.parametrize(
    ("split", "column"),
    [
        (faults.repeated_hauls(in_every_year=True), "grade"),
        (faults.repeated_hauls(in_every_year=False), "grade"),
        (faults.repeated_hauls(in_every_year=True, with_identifier=False), "grade"),
        (faults.hauls_by_sex_and_length, "sex and length"),
    ],
)
def test_repeated_hauls(log, rng, split, column):
    results = remedied(split(log, 4, rng), "repeated hauls", column)
    assert_same(results, run(log), "catch", "nominal_effort")


def test_ages_are_told_from_the_sets_of_a_trip(log, rng):
    rows = log.loc[log.index.repeat(rng.integers(1, 6, len(log)))]
    number = rows.groupby(level=0).cumcount() + 1
    rows = rows.assign(catch=rows["catch"] * rng.gamma(3, size=len(rows)))
    assert found(run(rows.assign(n=number))) == []
    youngest = rng.integers(3, size=len(log))[rows.index]
    remedied(rows.assign(n=number + youngest), "repeated hauls", "n")


def test_a_repeated_catch_is_not_added_up(log):
    rows = log.merge(pd.DataFrame({"grade": ["large", "medium", "small"]}), how="cross")
    assert_same(remedied(rows, "repeated hauls", "grade"), run(log), "catch", "nominal_effort")


def test_a_full_stop_in_a_code(log, rng):
    log = log.assign(area="Area " + log["area"])
    assert_same(remedied(faults.full_stop("area")(log, 0.5, rng), "spellings", "area"), run(log))


def test_a_rate_as_the_catch(log, rng):
    assert_same(remedied(faults.rate_as_catch(log, 1000, rng), "effort twice", "catch"), run(log))


def test_a_rate_with_an_offset_is_said_once(log):
    log = log.assign(rate=log["catch"] / log["effort"])
    model = {"formula": "rate ~ year + offset(log(effort))"}
    results = run(log, model=model)
    assert not results.checks.set_index("check")["passed"]["catch and effort"]
    assert "Add log(effort)" not in str(results)
    right = in_r("list(i = centred(tapply(d$cpue, d$year, mean)))", log)["i"]
    index = remedied(log, "effort twice", "rate", model=model).index["index"]
    close(index / index[0], right / right[0], rel=1e-6)


@pytest.mark.parametrize("power", [{}, {"power": {"creep": 0.02}}])
def test_an_incomplete_year_is_not_the_base(log, power):
    first = log["year"].min()
    log = log[(log["year"] > first) | (log["month"] > 6)]
    results = run(log, "require", **power)
    assert (results.summary["base_year"], results.r_check["status"]) == (first + 1, "agree")
    assert run(log, model=MODEL | {"base_year": int(first)}).summary["base_year"] == first
    assert remedied(log, "incomplete years", "year").index["year"][0] == first + 1


@pytest.mark.parametrize(("trips", "empty", "is_gap"), [(5, 1, False), (5, 3, True), (9, 1, True)])
def test_one_empty_month_can_be_chance_in_a_small_fleet(trips, empty, is_gap):
    counts = np.full((8, 12), trips)
    counts[-1, -empty:] = 0
    year, month = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), 12)
    catch = np.random.default_rng(1).gamma(4, size=len(year))
    log = pd.DataFrame({"year": 2000 + year, "month": 1 + month, "effort": 1, "catch": catch})
    results = run(log, model=MODEL | {"formula": "year"})
    assert (("incomplete years", "year") in found(results)) == is_gap


def test_an_accepted_finding_becomes_a_note(log, rng):
    log = faults.incomplete_year(log, 6, rng)
    results = run(log, screen={"accept": ["incomplete years"]})
    assert mentions(results.notes, "is incomplete") and not mentions(results.warnings, "incomplete")
    assert_same(results, run(log), "effective_effort")


def test_a_season_over_new_year(log):
    start = log["year"] - (log["month"] < 7)
    log = log.assign(year=[f"{y}/{(y + 1) % 100:02}" for y in start])
    log = log[start.between(start.min() + 1, start.max() - 1)]
    with refused("out of order", "year_starts = 7"):
        run(log, model=MODEL | {"period": "quarter"})
    remedied(log, "season", "year", export={"formats": ["sam"]})


def test_timing_outside_the_season(log):
    log, export = log[log["month"] >= 9], {"formats": ["sam"]}
    remedied(log, "timing", "month", export=export)
    assert run(log, export=export).tables["data_checks"]["setting"][0] == "timing = [0.667, 1.0]"


def test_unsampled_ages(log):
    ages = {"columns": {"1": "n1", "2": "n2"}}
    whole = log.assign(n1=3 * log["catch"], n2=log["catch"])
    partial = whole.copy()
    partial.loc[(log["year"] > log["year"].median()) & (log.index % 3 == 0), ["n1", "n2"]] = 0
    results = remedied(partial, "unsampled ages", "catch", ages=ages)
    close(*(r.tables["index_at_age"]["index"] for r in (results, run(whole, ages=ages))), rel=1e-6)


def test_a_survey_cv_in_percent(log):
    survey = pd.DataFrame({"year": np.unique(log["year"]), "index": 1.0, "cv": 20})
    results = run(log, power={"abundance": survey})
    assert found(results) == [("survey cv", "cv")]
    assert sum("cv_percent" in warning for warning in results.warnings) == 1
    assert not found(run(log, power={"abundance": survey.rename(columns={"cv": "cv_percent"})}))


@pytest.fixture
def on_a_grid(log, rng):
    log = log.assign(x=rng.uniform(300, 400, len(log)), y=rng.uniform(5500, 5600, len(log)))
    grid = pd.DataFrame([(x, y) for x in range(305, 400, 10) for y in range(5505, 5600, 10)])
    grid.columns = ["x", "y"]
    space = {"x": "x", "y": "y", "spatiotemporal": "off", "cutoff_km": 25}
    model = MODEL | {"formula": "year + depth"}
    return log.assign(depth=log["x"] - 200), grid.assign(depth=grid["x"] - 200), space, model


def test_a_grid_with_negative_depths(on_a_grid):
    log, grid, space, model = on_a_grid
    grid["depth"] *= -1
    remedied(log, "grid", "depth", model=model, space=space | {"grid": grid})


def test_a_grid_in_metres(on_a_grid):
    log, grid, space, model = on_a_grid
    with refused("x is in another unit", "divide it by 1000"):
        run(log, model=model, space=space | {"grid": grid * [1000, 1000, 1]})


def test_findings_are_ordered_by_effect_whatever_the_order_of_rows(log, rng):
    log = faults.changed_unit("catch")(faults.missing_code(-999)(log, 0.1, rng), 1000, rng)
    for rows in (log, log.sample(frac=1, random_state=1)):
        assert found(run(rows)) == [("units", "catch"), ("missing codes", "depth")]


def test_small_counts_are_duplicates_by_chance(rng):
    days = rng.integers(1, 4, 600)
    log = pd.DataFrame({"year": rng.integers(2010, 2020, 600), "month": rng.integers(1, 13, 600)})
    log = log.assign(effort=days, catch=rng.poisson(15 * days**2))
    model = MODEL | {"formula": "year"}
    assert mentions(run(log, model=model).notes, "exact duplicate")
    assert mentions(run(pd.concat([log, log[:100]]), model=model).warnings, "exact duplicate")


def test_a_column_wins_over_a_constant(log):
    model = MODEL | {"formula": "year + log(pi)"}
    analysis = {"data": {"where": "Inf < 7 & pi > 0"}, "model": model}
    named = log.assign(pi=log["depth"], Inf=log["month"])
    results = fishpower_bridge.run(analysis, data=named, r_check="off")
    assert_same(results, run(log[log["month"] < 7], model=MODEL | {"formula": "year + log(depth)"}))


def test_anonymise_hides_a_vessel_that_is_listed_as_missing(project, log):
    log = log.assign(vessel=log["vessel"].mask(log["vessel"] == log["vessel"][0], "Seagull"))
    sections = "[model]\nformula = 'year + vessel'\ndiagnostics = false\n[report]\nanonymise = true"
    project.prepare(log, sections, "missing = ['Seagull']")
    assert project.command("--no-report", "--r-check", "off") == 0
    assert not [name for name, content in project.snapshot().items() if b"Seagull" in content]


@pytest.mark.parametrize("expression", ["log(depth)", "cut(depth, c(1, 180, 240, Inf))", "depth"])
def test_a_code_behind_a_derived_column(log, rng, expression):
    coded = faults.missing_code(9999)(log, 0.3, rng)
    sections = {"derive": {"z": expression}, "model": MODEL | {"formula": "year + z"}}
    results = remedied(
        coded, "missing codes", "z" if expression == "depth" else "depth", **sections
    )
    assert_same(results, run(log[coded["depth"] != 9999], **sections))


@pytest.mark.parametrize("expression", ["depth == 9999, 200", "depth > 5000, NA"])
def test_a_code_that_derive_deals_with(log, rng, expression):
    coded, derive = faults.missing_code(9999)(log, 0.3, rng), {"z": f"ifelse({expression}, depth)"}
    assert found(run(coded, derive=derive, model=MODEL | {"formula": "year + z"})) == []


@pytest.mark.parametrize(
    "fleets",
    [
        {"data": {"by": "gear"}},
        {"fleets": {"1": {"data": {"where": "gear == 1"}}, "2": {"data": {"where": "gear == 2"}}}},
    ],
)
def test_a_remedy_spares_the_other_fleets(log, fleets):
    log = log.assign(gear=1 + log.index % 2)
    is_first, year = log["gear"] == 1, log["year"] - log["year"].min()
    faulty = log.assign(catch=log["catch"] * np.where(is_first & (year < 3), 1000, 1))
    lost = is_first & (year == 7) & (log["month"] > 6)
    sections = copy.deepcopy(fleets)
    checks = run(faulty[~lost], **sections).fleets["1"].tables["data_checks"]
    assert list(checks["check"]) == ["units", "incomplete years"]
    for heading, setting in checks[["section", "setting"]].to_numpy():
        paste(sections, tomllib.loads(f"[{heading}]\n{setting}"))
    results, sound = run(faulty[~lost], **sections), run(log[~(is_first & (year == 7))], **fleets)
    for name, fleet in results.fleets.items():
        assert_same(fleet, sound.fleets[name], "catch")


def paste(sections, pasted):
    for key, value in pasted.items():
        if isinstance(value, dict):
            paste(sections.setdefault(key, {}), value)
        else:
            sections[key] = value
