"""[derive], and logbooks whose catch or effort is not a column."""

import json

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.report.content import Content
from fishpower_bridge.report.outline import answers
from tests.helpers import close, mentions, refused


def model(formula, more=""):
    return f'[model]\nformula = "{formula}"\ndiagnostics = false\n{more}\n'


def index(results):
    return results.tables["index"]["index"].to_numpy()


@pytest.fixture
def plain(fleet):
    return standardise(fleet, "year + vessel").index["index"].to_numpy()


def test_derived_columns_serve_roles_joins_conditions_and_formulas(project, fleet):
    power = {name: 100.0 + 30 * i for i, name in enumerate(sorted(set(fleet["vessel"])))}
    project.add("register.csv", pd.DataFrame({"vessel": list(power), "kw": list(power.values())}))
    log = fleet.assign(
        boat=fleet["vessel"].str[1:] + "x", ym=fleet["year"] * 100 + fleet["month"]
    ).rename(columns={"effort": "days"})
    sections = """
    [columns]
    effort = "kw_days"
    year = "yr"
    [derive]
    vessel = "paste0('V', substr(boat, 1, 2))"
    yr = "ym %/% 100"
    kw_days = "kw * days"
    depth = "-depth"
    band = "cut(depth, c(-Inf, -0.5, 0.5, Inf), labels = c('shallow', 'middle', 'deep'))"
    large = "kw > 110"
    [select]
    where = "kw_days > 200"
    """
    results = project.run(
        log.drop(columns=["vessel", "year"]),
        sections + model("year + band + depth"),
        data="join = 'register.csv'\nwhere = 'large'",
    )
    own = fleet.assign(effort=fleet["effort"] * fleet["vessel"].map(power), depth=-fleet["depth"])
    own = own[(own["vessel"].map(power) > 110) & (own["effort"] > 200)]
    own["band"] = pd.cut(own["depth"], [-np.inf, -0.5, 0.5, np.inf])
    expected = standardise(own, "year + band + depth").coefficients["estimate"]
    table = results.tables["coefficients"]
    close(table["estimate"], expected, absolute=1e-9)
    assert table.query("term == 'band'")["level"].tolist() == ["middle", "deep"]


def test_records_without_a_value_are_listed(project, fleet):
    fleet["hooks"] = np.r_[0, -1, np.nan, np.arange(3, len(fleet)) % 7 + 1]
    results = project.run(
        fleet, '[derive]\ngap = "1 / hooks"\n' + model("year + gap + sqrt(hooks)")
    )
    assert results.tables["dropped"][["row", "reason"]].to_numpy().tolist() == [
        [2, "gap is missing or not finite"],
        [3, "sqrt(hooks) is missing or not finite"],
        [4, "gap is missing or not finite"],
    ]


def test_bands_are_those_of_the_records_that_are_fitted(project, fleet):
    results = project.run(fleet, model("year + cut(depth, 3)", "[select]\nwhere = 'depth < 0'"))
    close(
        index(results), standardise(fleet.query("depth < 0"), "year + cut(depth, 3)").index["index"]
    )


def test_a_derived_period_moves_with_the_year(project, fleet):
    derive = "[derive]\nlate = \"Year > 2007\"\nEra = \"ifelse(late, 'new', 'old')\"\n"
    # R must not look in the file for a column that has been replaced, nor for the left side's sums.
    derive += 'effort = "effort / 60"\ndepth = "depth + 1"\n'
    formula = model("catch / effort / 9 ~ year + depth + era:depth")
    results = project.run(fleet, derive + formula, r_check="require")
    coefficient = results.tables["coefficients"]["estimate"].to_numpy()
    slopes = coefficient[6] + coefficient[7] * (np.arange(2005, 2011) <= 2007)
    log = np.r_[0, coefficient[1:6]] + np.log(
        np.exp(np.outer(slopes, fleet["depth"] + 1)).mean(axis=1)
    )
    close(index(results), np.exp(log - log.mean()))
    assert results.r_check["status"] == "agree"


@pytest.mark.parametrize(
    ("derive", "phrase"),
    [
        ("x = 'paste(year, month > 6)'", "changes with the year"),
        ("share = 'catch / 100'\nx = 'share > 1'", "computed from the catch"),
        ("x = 'dept * 2'", "[derive] x: log.csv: there is no column 'dept'"),
        ("x = 'y * 2'\ny = 'depth'", "no column 'y'"),
        ("x = 'log(-effort)'", "in every record"),
        ("x = 'mixed * 2'", "row 2, column mixed"),
    ],
)
def test_refusals(project, fleet, derive, phrase):
    fleet["mixed"] = ["12 m", *["3"] * (len(fleet) - 1)]
    with refused(phrase):
        project.run(fleet, f"[derive]\n{derive}\n" + model("year + x"))


def test_a_blank_is_zero_only_where_all_its_parts_are_blank(project, fleet):
    log = fleet.drop(columns="catch").assign(a=fleet["catch"], b=1.0)
    log.loc[0, ["a", "b"]], log.loc[1, "b"] = np.nan, np.nan
    sections = '[derive]\ncatch = "a + b"\n' + model("year", "zeros = 'drop'")
    results = project.run(log, sections, data="blank_catch = 'zero'")
    assert results.tables["dropped"]["reason"].tolist() == ["zero catch", "catch is missing"]


@pytest.mark.parametrize(
    ("columns", "sections", "has_effort"),
    [
        (["u"], "[columns]\ncatch = 'u'\neffort = 1\n" + model("year + vessel"), False),
        (["u"], "[columns]\ncpue = 'u'\n" + model("year + vessel"), False),
        (["u"], model("u ~ year + vessel"), False),
        (["CPUE"], model("CPUE ~ year + vessel"), False),
        (
            ["u", "hours"],
            "[columns]\ncpue = 'u'\neffort = 'hours'\n" + model("year + vessel"),
            True,
        ),
        (["CPUE", "hours"], "[columns]\neffort = 'hours'\n" + model("CPUE ~ year + vessel"), True),
        (["kg", "hours"], model("kg ~ year + vessel + offset(log(hours))"), True),
        (["kg", "mins"], model("60 * kg / mins ~ year + vessel"), True),
        (["kg", "hours"], "[derive]\nu = 'kg / hours'\n" + model("u ~ year + vessel"), True),
        (["catch", "effort"], model("cpue ~ year + vessel"), True),
        (["catch", "effort", "cpue"], model("cpue ~ year + vessel"), True),
    ],
)
def test_every_way_to_name_the_rate(project, fleet, plain, columns, sections, has_effort):
    catch, effort = fleet["catch"], fleet["effort"]
    rates = {"u": catch / effort, "CPUE": catch / effort, "cpue": 1000 * catch / effort}
    log = fleet.assign(kg=catch, hours=effort, mins=60 * effort, **rates)
    results = project.run(log[["year", "vessel", *columns]], sections)
    close(index(results), plain)
    totals, by_year = results.tables["effort"], fleet.groupby("year")
    close(totals["nominal_effort"], by_year["effort"].sum() if has_effort else by_year.size())
    if has_effort:
        close(totals["catch"], by_year["catch"].sum())
    assert results.summary["effort_is_records"] != has_effort
    assert set(totals.get("effort_unit", ())) == (set() if has_effort else {"records"})
    assert ("for each record" in results._found.texts["tuning.txt"]) != has_effort
    assert not mentions(results.warnings, "in proportion")


def test_summed_rows_are_one_unit_each(project, fleet):
    keys = ["year", "vessel", "month"]
    log, data = fleet.drop(columns="effort"), f"record = {keys}"
    for role, how in [("effort = 1", "sum"), ("cpue = 'u'", "mean")]:
        rows = log.rename(columns={"catch": "u"}) if how == "mean" else log
        results = project.run(rows, f"[columns]\n{role}\n" + model("year + vessel"), data=data)
        own = log.groupby(keys, as_index=False)["catch"].agg(how).assign(effort=1)
        close(index(results), standardise(own, "year + vessel").index["index"])
    with refused("averaged"):
        project.run(log, model("catch ~ year + offset(log(depth + 9))"), data=data)


def test_the_outputs_say_what_was_fitted_and_what_effort_is(project, fleet):
    log = fleet.assign(cpue=fleet["catch"] / fleet["effort"]).drop(columns=["catch", "effort"])
    results = project.run(log, model("log(cpue) ~ year + month + depth"))
    results.write(project.out, report=False)
    record = json.loads((project.out / "run.json").read_text())
    content = Content(results.tables, record, results.r_check)
    assert record["fit"]["family"] == "lognormal"
    assert content.effort_unit == "records"
    assert "number of records" in dict(answers(content))["What is the effort?"]
    assert mentions([record["summary"]["formula_reading"]], "month as factors", "as.numeric(month)")
    assert not mentions(results.warnings, "month")


def test_a_left_side_that_ignores_effort_is_pointed_out(project, fleet):
    assert mentions(project.run(fleet, model("catch ~ year")).warnings, "write catch / effort")
    assert not mentions(project.run(fleet, model("catch ~ year + log(effort)")).warnings, "offset")


def test_a_named_model_of_another_family_inherits_the_rate_unlogged(project, fleet, plain):
    sections = model("log(catch / effort) ~ year + vessel", "[models.g]\nfamily = 'gamma'")
    tables = project.run(fleet, sections).tables
    assert tables["models"]["family"].tolist() == ["lognormal", "gamma"]
    close(tables["model_indices"].query("model == 'g'")["index"], plain)


def test_fishing_power_is_the_same_however_year_is_coded(project, fleet):
    power = "[power]\nindex_vessels = ['V01', 'V02', 'V03']"
    plain = project.run(fleet, model("year + vessel", power)).tables
    for year in ("0 + relevel(year, '2007')", "factor(year - 2000)"):
        coded = project.run(fleet, model(f"{year} + vessel", power)).tables
        close(coded["index"]["corrected"], plain["index"]["corrected"], rel=1e-6)


def test_no_name_escapes_through_a_derived_column(project, fleet):
    fleet["vessel"] = "Zeehond " + fleet["vessel"]
    derive = "[derive]\nunit = \"paste(vessel, area == 'A1', vessel == 'Zeehond V01')\"\n"
    hidden = "[report]\nanonymise = true"
    project.run(fleet, derive + model("year + unit", hidden)).write(project.out, report=False)
    assert not any(b"Zeehond" in content for content in project.snapshot().values())
    with refused("anonymise"):
        project.run(fleet, model("year + I(vessel == 'Zeehond V01')", hidden))


def test_counts_stay_whole_when_they_come_from_a_rate(project, fleet):
    counts = fleet.assign(catch=(fleet["catch"] / 50).round())
    model = '[model]\nfamily = "negbin"\nformula = "year + vessel"\ndiagnostics = false\n'
    direct = project.run(counts, model)
    rates = counts.assign(rate=counts["catch"] / counts["effort"]).drop(columns="catch")
    from_rates = project.run(rates, f'{model}[columns]\ncpue = "rate"')
    assert not mentions(from_rates.warnings, "whole numbers")
    close(from_rates.fit["loglik"], direct.fit["loglik"])
