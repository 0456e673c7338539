"""A sentence claims only what its settings can show, and a figure takes any sound table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.report.outline import all_clear, answers, paragraphs
from fishpower_bridge.steps.effects import report as mixed
from fishpower_bridge.steps.index.report import figures
from fishpower_bridge.steps.xsa import report as xsa
from tests.helpers import MODEL, close
from tests.stocks import SMALL, add_stock, assess

YEARS = np.arange(2005, 2011)
SURVEY = '[power]\nabundance = "survey.csv"\n'


def said(results):
    content = results.content()
    return " ".join([*(answer for _, answer in answers(content)), *paragraphs(content)])


def logbook(rate=-0.1, vessels=(1, 1, 1, 1)):
    """Every vessel in every month, at a CPUE that follows the stock all but exactly."""
    d = pd.MultiIndex.from_product(
        [YEARS, range(len(vessels)), range(1, 11)], names=["year", "vessel", "month"]
    ).to_frame(index=False)
    noise = np.random.default_rng(1).normal(1, 1e-4, len(d))
    stock = (1 + rate) ** (d["year"] - 2005)
    return d.assign(effort=1, catch=stock * np.array(vessels)[d["vessel"]] * noise)


def survey(project, years=YEARS):
    table = pd.DataFrame({"year": years, "index": 0.9 ** (years - 2005), "se_log": 0.01})
    project.add("survey.csv", table)


def test_the_answer_and_its_figure_lead_with_the_corrected_index(project):
    results = project.run(logbook(0), MODEL + "[power]\ncreep = 0.25")
    text = answers(results.content())[0][1]
    assert text.startswith("Corrected for fishing power, the index goes from 1.75 in 2005 to 0.57")
    assert text.index("-20.0% a year") < text.index("+0.0% a year")
    assert "is assumed to be 25.0%" in said(results) and "within vessels" not in said(results)
    ((_, caption, figure),) = figures.index(results.content())
    close(figure.axes[0].lines[-1].get_ydata(), results.index["corrected"])
    assert "corrected" in caption


def test_a_short_survey_is_compared_over_its_own_years(project):
    survey(project, YEARS[3:])
    text = said(project.run(logbook(), MODEL + SURVEY))
    assert "within 1% of the fleet's nominal CPUE" in text and "corrected in 2005-2007" in text


def test_raw_cpue_keeps_the_zeros_that_the_fit_drops(project):
    d = logbook(0)
    d["catch"] *= d["month"] > d["year"] - 2005
    text = said(project.run(d, MODEL + 'zeros = "drop"'))
    trend = np.expm1(np.polyfit(range(6), np.log([10, 9, 8, 7, 6, 5]), 1)[0])
    assert f"Nominal CPUE has a trend of {trend:.1%}" in text
    assert "is worth 1.00 units of 2005" in text and "no measure of efficiency" in text


@pytest.mark.parametrize(
    ("formula", "within"),
    [("year", False), ("year + vessel", True), ("year + (1 | vessel)", True)],
)
def test_creep_is_within_vessels_only_if_the_model_has_them(project, formula, within):
    survey(project)
    d = logbook(vessels=(1, 1.2, 1.5, 2))
    d = d[d["vessel"] <= d["year"] - 2004]
    d["catch"] *= np.random.default_rng(2).lognormal(0, 0.05, len(d))
    model = f'[model]\nfamily = "lognormal"\nformula = "{formula}"\ndiagnostics = false\n'
    text = said(project.run(d, model + SURVEY))
    assert ("within vessels" in text, "which vessels fish" in text) == (within, not within)


def test_the_base_year_is_not_compared_with_itself(project):
    assert "in 2005 is worth 1.00 units of 2010" in said(
        project.run(logbook(), MODEL + "base_year = 2010")
    )


def test_the_methods_name_the_settings_as_they_are(project):
    rules = "drop_last_years = 1\n[select]\nmin_years = 1\nmin_catch_share = 0.0004"
    text = said(project.run(logbook(), MODEL + rules, data='where = "month > 1"'))
    for phrase in ("last year was", "at least 1 year ", "0.04%", "where month > 1", "XSA cannot"):
        assert phrase in text
    assert "corrected" not in text


def test_checks_that_were_not_run_are_not_said_to_pass(project):
    assert "not run" in all_clear(project.run(logbook()).content())
    one_effort = project.run(logbook(), '[model]\nformula = "year + vessel"').content()
    assert all_clear(one_effort).endswith("Not tested: area trends; catch and effort.")


def test_a_covariate_is_not_taken_for_biomass(project):
    d = logbook().assign(sst=lambda d: 10 + (d["year"] - 2005) ** 1.1)
    content = project.run(d, '[model]\nformula = "log(sst)"\ndiagnostics = false').content()
    question, answer = answers(content)[0]
    assert question.endswith("sst?") and "if sst measures the stock" in answer


def test_a_model_with_an_offset_is_one_of_catch(project):
    model = '[model]\nformula = "catch ~ year + offset(log(effort))"\ndiagnostics = false'
    assert "a Gamma model of catch with" in said(project.run(logbook(), model))


def test_an_age_with_one_year_of_tuning_data_is_drawn_without_a_trend(project):
    numbers = tuple((*row[:-1], row[-1] * (i == 5)) for i, row in enumerate(SMALL.fleet.numbers))
    add_stock(project, fleets=[replace(SMALL.fleet, numbers=numbers)])
    ((*_, figure),) = xsa.figures.residuals(assess(project, "control = { qage = 6 }").content())
    assert [len(line.get_xdata()) for line in figure.axes[0].lines[-3:]] == [12, 12, 1]


def test_a_random_term_may_be_called_group(project, fleet):
    model = '[model]\nfamily = "lognormal"\nformula = "year + (1 | group)"\ndiagnostics = false'
    content = project.run(fleet.assign(group=fleet["vessel"]), model).content()
    drawn = [name for draw in mixed.SECTION.figures.values() for name, *_ in draw(content)]
    assert drawn == ["mixed_model"]


def test_a_wider_silhouette_that_was_passed_over_is_owned(project):
    d = logbook()
    rare = d.index % 80 == 0
    d = d.assign(ling=1 * rare, sole=d["month"] % 2 * ~rare, hake=(1 - d["month"] % 2) * ~rare)
    model = '[targeting]\n[model]\nformula = "year"\ndiagnostics = false'
    results = project.run(d, model, 'species = ["ling", "sole", "hake"]')
    assert results.targeting_number["silhouette"].is_monotonic_increasing
    assert "2 tactics, the number with the widest mean silhouette among those" in said(results)


@pytest.mark.parametrize(("presence", "scaled"), [("year", False), ("year + (1 | trip)", True)])
def test_the_methods_say_when_the_ages_were_scaled(project, fleet_with_zeros, presence, scaled):
    model = f'family = "delta-gamma"\nformula = "year"\npresence_formula = "{presence}"'
    sections = f'[ages]\ncolumns = {{ 1 = "n1" }}\n[model]\ndiagnostics = false\n{model}'
    d = fleet_with_zeros.rename(columns={"catch": "n1"}).assign(trip=lambda d: d.index // 4)
    results = project.run(d, sections)
    assert ("were scaled by the ratio" in said(results)) == scaled


def test_the_methods_describe_each_term_of_the_formula(project, fleet):
    formula = "year + area * depth + s(month, bs = 'cc', k = 5) + (1 | year:vessel)"
    text = said(project.run(fleet, f'[model]\nformula = "{formula}"\ndiagnostics = false'))
    for phrase in (
        "generalised additive mixed model (GAMM)",
        "is a cyclic cubic spline",
        "the interaction area × depth",
        "an intercept for each year × vessel",
    ):
        assert phrase in text
