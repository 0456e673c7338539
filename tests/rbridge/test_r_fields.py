from dataclasses import replace

import numpy as np

from fishpower_bridge.models.solvers.laplace import estimate
from fishpower_bridge.models.solvers.laplace.search import minimise
from fishpower_bridge.models.spec import Spec
from fishpower_bridge.models.terms.fields.mesh import Mesh
from fishpower_bridge.rbridge.check import check_against_r
from fishpower_bridge.rbridge.model import ModelCase
from fishpower_bridge.steps.fitting.observations import as_formula
from fishpower_bridge.steps.index.cpue import fit_cpue
from fishpower_bridge.steps.index.places import IndexOptions
from fishpower_bridge.steps.index.standardise import summarise
from fishpower_bridge.steps.space.domain import Layout, lay_out
from fishpower_bridge.steps.space.plane import Plane
from tests.simulators.contraction import Contraction, simulate_contraction

MODELS = {
    "delta-gamma": (
        "year + vessel + gear + s(depth, k = 4) + (1 | year:vessel)",
        "ar1",
        True,
        None,
    ),
    "lognormal": ("year + (1 | vessel)", "rw", False, "effort"),
    "tweedie": ("year * month + depth", "iid", False, "effort"),
    "negbin": ("year + vessel", "off", True, None),
    "nbinom1": ("year", "iid", True, None),
    "quasipoisson": ("year", "iid", True, None),
    "poisson": ("year", "ar1", False, None),
}


def case(family):
    formula, kind, reml, weights = MODELS[family]
    d = simulate_contraction(Contraction(years=3, records=360, vessels=3), seed=1).records
    plane, rng = Plane(("x", "y")), np.random.default_rng(1)
    # The last year comes after a gap, and has no zeros.
    caught = (rng.normal(0, 60, 360) > d["x"] - 40) | (d["year"] == 2012) | (family == "lognormal")
    d = d.assign(
        catch=np.ceil(d["catch"] / 30) * caught,
        year=d["year"].replace(2012, 2014),
        month=d["month"] % 2,
        gear=d["vessel"].replace("F2", "F1"),  # aliased with vessel
        depth=d["y"] + rng.normal(0, 40, 360),
        **plane.working_columns(d[["x", "y"]].to_numpy()),
    )
    fields = lay_out(d, plane, Layout(spatiotemporal=kind, cutoff=60), ["depth"]).fields
    spec = Spec(family, as_formula(formula), reml=reml, fields=fields)
    return ModelCase.of(summarise(fit_cpue(d, spec, weights), IndexOptions()))


def test_r_rebuilds_the_fields_of_every_family_and_finds_a_wrong_matrix(monkeypatch):
    cases = {family: case(family) for family in MODELS}
    right = Mesh.mass.func
    monkeypatch.setattr(Mesh, "mass", property(lambda mesh: 1.01 * right(mesh)))
    wrong = case("negbin")
    monkeypatch.undo()
    shifted = cases["poisson"].series
    shifted = replace(shifted, log=shifted.log + np.array([1e-4, 0, 0]))
    cases |= {"wrong mass": wrong, "wrong index": replace(cases["poisson"], series=shifted)}
    check = check_against_r(cases)
    assert check.values is not None and set(check.values["stage"]) == set(cases), check.message
    assert set(check.values.query("not agree")["stage"]) == {"wrong mass", "wrong index"}
    assert "R does not refit" in check.message


def test_a_sound_fit_with_fields_agrees_in_part_since_r_does_not_refit_it():
    check = check_against_r({"model": replace(case("negbin"), series=None, options=None)})
    assert check.status == "agree_in_part" and "the optimum" in check.checked[0]


def test_r_disagrees_wherever_the_search_stopped_short(monkeypatch):
    def stopping(stuck, shift=0):
        """The search leaves these parameters at their starting values, or a `shift` from them."""

        def search(mode, lower, upper, lazy):
            held = np.zeros(len(mode.x), dtype=bool)
            held[stuck(mode.laplace)] = True
            mode = mode.moved(mode.x + shift * held, 1e-9)
            return minimise(mode, np.where(held, mode.x, lower), np.where(held, mode.x, upper))

        return search

    faults = {
        "all": ("negbin", lambda laplace: slice(None)),
        "range": ("negbin", lambda laplace: laplace.spans[-1].start),
        "dispersion": ("quasipoisson", lambda laplace: laplace.family_span),
        "variance of vessels": ("lognormal", lambda laplace: laplace.spans[0]),
        "fixed effects under ML": ("poisson", lambda laplace: slice(laplace.n_parameters, None), 1),
    }
    cases = {}
    for name, (family, *fault) in faults.items():
        monkeypatch.setattr(estimate, "minimise", stopping(*fault))
        cases[name] = replace(case(family), series=None, options=None)
    check = check_against_r(cases)
    wrong = check.values.query("not agree")
    assert check.status == "disagree" and set(wrong["quantity"]) == {"gain"}
    assert set(wrong["stage"]) == set(faults)


def test_r_agrees_where_the_index_vessels_presence_has_no_parameter_of_its_own(project):
    d = simulate_contraction(Contraction(years=3, records=360, vessels=4), seed=1).records
    sections = """
        [model]
        family = "delta-gamma"
        formula = "year"
        diagnostics = false
        [space]
        x = "x"
        y = "y"
        cutoff_km = 60
        [power]
        index_vessels = ["F1", "F2"]
    """
    caught = np.random.default_rng(1).random(len(d)) < 0.7
    check = project.run(d.assign(catch=d["catch"] * caught), sections, r_check="require").r_check
    assert check["status"] == "agree_in_part", check["message"]
