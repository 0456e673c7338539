"""Families and left sides as R scripts have them."""

import pytest

from fishpower_bridge import standardise
from fishpower_bridge.config.load import load_analysis
from tests.helpers import close, mentions, refused


def load(project, family, formula="cpue ~ year", more=""):
    keys = f"formula = '{formula}'\n" + f"family = '{family}'\n" * bool(family)
    return load_analysis(project.add("a.toml", f'[data]\nfile = "log.csv"\n[model]\n{keys}{more}'))


@pytest.mark.parametrize(
    ("written", "family", "power"),
    [
        ('Gamma(link = "log")', "gamma", None),
        ("Gamma(log)", "gamma", None),
        ("Gamma", "gamma", None),
        ('"nbinom1"(link = "log")', "nbinom1", None),
        ("glmmTMB::nbinom2", "negbin", None),
        ("nb()", "negbin", None),
        ("delta_gamma()", "delta-gamma", None),
        ('tweedie(link = "log")', "tweedie", None),
        ("tw(link=log)", "tweedie", None),
        ("Tweedie(link = log, 1.3)", "tweedie", 1.3),
        ("tweedie(var.power=1.47, link.power=0)", "tweedie", 1.47),
        ("tweedie(1.47, 0)", "tweedie", 1.47),
    ],
)
def test_r_s_families(project, written, family, power):
    model = load(project, written).model
    assert (model.family, model.tweedie_power) == (family, power)


@pytest.mark.parametrize(
    ("written", "more", "expected"),
    [
        ("Gamma()", "", {"family": "gamma", "link": "inverse"}),
        ("gaussian", "", {"family": "gaussian", "link": None}),
        ('gaussian(link = "log")', "", {"family": "gaussian", "link": "log"}),
        ('delta_gamma(link1 = "logit", link2 = "log")', "", {"family": "delta-gamma"}),
        ("Tweedie(p = 1.3, link = power(lambda = 0))", "", {"tweedie_power": 1.3}),
        ('delta_gamma(type = "poisson-link")', "", {"family": "delta-gamma-poisson-link"}),
        ("nbinom2", 'ziformula = "~ ."', {"family": "zinb", "zi_formula": "year"}),
        ("poisson", 'ziformula = "~0"\ndispformula = "~1"', {"family": "poisson"}),
        (
            "truncated_nbinom2",
            'ziformula = "~ area"',
            {"family": "delta-negbin", "presence_formula": "area", "zi_formula": None},
        ),
    ],
)
def test_links_components_and_default_arguments(project, written, more, expected):
    model = load(project, written, "year", more).model
    assert {key: str(getattr(model, key)) for key in expected} == {
        key: str(value) for key, value in expected.items()
    }


def test_a_named_model_can_do_without_a_link_or_a_component(project):
    def other(family, more, own):
        return load(project, family, "year", f"{more}\n[models.b]\n{own}").models["b"]

    assert other("Gamma()", "", "family = 'Gamma(log)'").link is None
    assert other("Gamma()", "", "formula = 'year + area'").link == "inverse"
    plain = other("zinb", "zi_formula = 'year'", "zi_formula = '~ 0'")
    assert (plain.family, plain.zi_formula) == ("negbin", None)
    assert other("negbin", "", "zi_formula = 'year'").family == "zinb"
    varying = "dispersion_formula = 'year'"
    assert other("gamma", varying, "dispformula = '~1'").dispersion_formula is None
    assert other("gamma", varying, "family = 'poisson'").dispersion_formula is None
    assert str(other("gamma", varying, "family = 'tweedie'").dispersion_formula) == "year"


def test_gaussian_is_lognormal_for_a_logarithm_and_a_named_model_takes_its_own(project):
    analysis = load(project, "gaussian()", "log(cpue) ~ year", "[models.b]\nfamily = 'Gamma(log)'")
    other = analysis.models["b"]
    assert analysis.model.family == "lognormal"
    assert (other.family, str(other.formula)) == ("gamma", "cpue ~ year")


@pytest.mark.parametrize(
    ("written", "more", "phrase"),
    [
        ("Gamma(inverse)", 'link = "log"', "inverse link"),
        ("poisson(sqrt)", "", "sqrt link"),
        ("tweedie(var.power = 1.5)", "", "1 - var.power"),
        ('delta_gamma(link1 = "cloglog")', "", "gives another model"),
        ('delta_lognormal(type = "poisson-link")', "", "gives another model"),
        ("negative.binomial(2)", "", "fixes theta"),
        ("tw(a = 1.1)", "", "gives another model"),
        ("Tweedie(p = best)", "", "as a number"),
        ("Tweedie(1.3)", "tweedie_power = 1.5", "once"),
        ("binomial(probit)", "", "probit link"),
    ],
)
def test_a_family_that_would_be_another_model_is_refused(project, written, more, phrase):
    with refused("[model] family", phrase):
        load(project, written, more=more)


@pytest.mark.parametrize(
    "made",
    [
        "log10(cpue)",
        "cpue^0.25",
        "100 * sqrt(kg / hours)",
        "ifelse(cpue > 0, log(cpue), 0)",
        "case_when(cpue > 0 ~ log(cpue))",
        "round(log(cpue), 2)",
        "log(kg) - log(hours) + log(60)",
    ],
)
def test_a_derived_left_side_cannot_hide_its_scale(project, made):
    with refused("[model] formula"):
        load(project, "", "y ~ year", f"[derive]\ny = '{made}'")


@pytest.mark.parametrize("name", ["LnCE", "logBiomass", "loglpue"])
def test_a_column_of_logarithms_is_known_by_its_name(project, name):
    with refused("looks like a logarithm"):
        load(project, "", f"{name} ~ year")


@pytest.mark.parametrize(
    "made", ["log(catch) - log(effort)", "ifelse(catch > 0, log(catch / effort), NA)"]
)
def test_a_derived_logarithm_is_a_lognormal_model(project, fleet, made):
    sections = (
        f"[derive]\ny = '{made}'\n[model]\nformula = 'y ~ year + vessel'\ndiagnostics = false"
    )
    expected = standardise(fleet, "year + vessel", family="lognormal")
    close(project.run(fleet, sections).tables["index"]["index"], expected.index["index"])


def test_a_catch_that_is_derived_on_another_scale_is_pointed_out(project, fleet):
    model = "\n[model]\nformula = 'year'\ndiagnostics = false"
    for made, is_flattened in [("sqrt(catch)", True), ("catch * depth^2", False)]:
        results = project.run(fleet, f"[derive]\ncatch = '{made}'" + model)
        assert bool(mentions(results.warnings, "flatten")) == is_flattened


@pytest.mark.parametrize("family", ["gamma", "tweedie", "quasipoisson"])
def test_the_unit_of_an_offset_changes_only_the_intercept(fleet, family):
    formula, power = "catch ~ year + vessel + offset(log(effort))", {"tweedie": 1.5}.get(family)
    tiny, plain, huge = (
        standardise(log, formula, family=family, tweedie_power=power)
        for log in (fleet.assign(effort=fleet["effort"] * unit) for unit in (1e-8, 1, 1e8))
    )
    for other in (tiny, huge):
        close(other.index["index"], plain.index["index"])
        close(other.deviance["deviance"], plain.deviance["deviance"])
