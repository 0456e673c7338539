"""Keys of [model], and other ways to write its formula."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from ..catches import TWEEDIE_POWER, Array
from ..plan import Plan, pick, setting
from ..world import by_level
from .stock import AREAS_DIFFER

DISPERSED = ("gamma", "lognormal", "tweedie", "delta-gamma", "delta-lognormal")


@setting(0.03, unless=["space", *AREAS_DIFFER], released=True)
def year_as_curve(plan: Plan, rng: Generator) -> None:
    world = plan.world
    world.density["recruitment"] = lambda rows: 0.15 * world.progress(rows) ** 2
    plan.terms[plan.terms.index("year")] = pick(rng, ["s(year, k = 5)", "poly(year, 2)"])
    plan.year_is_curve = True


@setting(0.15, when=lambda plan: plan.family != "quasipoisson", released=True)
def left_side(plan: Plan, rng: Generator) -> None:
    """The response as a script would write it."""
    logged = "log({})" if plan.family == "lognormal" else "{}"
    if plan.world.catches.is_count or rng.random() < 0.5:
        plan.left, plan.world.effort_is_offset = logged.format("catch"), True
        plan.add("offset(log(effort))")
    else:
        plan.left = logged.format("catch / effort")


@setting(0.1, when=lambda plan: plan.family in DISPERSED, released=True)
def weights(plan: Plan, rng: Generator) -> None:
    plan.world.columns["care"] = lambda hauls: np.round(rng.uniform(6, 16, len(hauls)))
    plan.world.precision = lambda hauls: hauls["care"].to_numpy() / 10
    plan.logbook.append("care")
    plan.model["weights"] = "care"


@setting(0.4, when=lambda plan: plan.family == "tweedie", released=True)
def tweedie_power(plan: Plan, rng: Generator) -> None:
    plan.model["tweedie_power"] = TWEEDIE_POWER


@setting(0.2, when=lambda plan: plan.family.startswith("delta"), released=True)
def presence_formula(plan: Plan, rng: Generator) -> None:
    """As scripts do, it leaves out the random effects within years."""
    left_out = ("(1 | trip)", "(1 | year:vessel)", "(1 | year:month)", "offset(log(effort))")
    plan.model["presence_formula"] = " + ".join(t for t in plan.terms if t not in left_out)
    if "targeting" in plan.sections:
        plan.model["presence_formula"] += (
            " + pc1" if "components" in plan.sections["targeting"] else " + tactic"
        )


@setting(0.05, when=lambda plan: plan.family in ("gamma", "lognormal"), released=True)
def failed_hauls(plan: Plan, rng: Generator) -> None:
    """One haul in 50 comes up empty, whatever the stock."""
    plan.edits.append(lambda log: log.assign(catch=log["catch"] * (rng.random(len(log)) > 0.02)))
    plan.model["zeros"] = "drop"


@setting(0.15, when=lambda plan: not plan.has_random_terms, unless=["space"], released=True)
def clustered_errors(plan: Plan, rng: Generator) -> None:
    # Without a dispersion of its own, a family would be the wrong one for these trips.
    if plan.family in DISPERSED:
        plan.world.noise["trip"] = by_level(rng, 0.25, "trip")
    plan.logbook.append("trip")
    plan.model["cluster"] = pick(rng, ["trip", "vessel"])


def _may_be_serial(plan: Plan) -> bool:
    penalised = {term for term in plan.terms if "|" in term or term.startswith(("s(", "te("))}
    return plan.family == "lognormal" and penalised <= {"(1 | vessel)"}


@setting(
    0.4,
    when=_may_be_serial,
    unless=["space", "targeting", "clustered_errors", "engine_power"],
    released=True,
)
def serial_correlation(plan: Plan, rng: Generator) -> None:
    """Successive hauls of a vessel are alike. This needs the vessels as random effects."""
    plan.world.catchability["vessel"] = by_level(rng, 0.3, "boat")
    plan.terms = [term for term in plan.terms if term != "vessel"] + ["(1 | vessel)"]

    def serial(hauls: pd.DataFrame) -> Array:
        shocks = pd.Series(rng.normal(0, 0.25, len(hauls)))
        by_vessel = shocks[hauls.sort_values(["date", "order"]).index].groupby(hauls["boat"])
        return by_vessel.transform(lambda a: lfilter([1], [1, -0.7], a)).sort_index()

    kind = plan.model["correlation"] = pick(rng, ["ar1", "arma11"])
    plan.world.noise["serial"] = serial
    plan.world.columns["order"] = lambda hauls: np.arange(len(hauls))
    plan.logbook.append("order")
    if kind == "ar1":  # which independent errors would turn into ARMA(1, 1)
        plan.world.precision = lambda hauls: np.full(len(hauls), 1e3)
        plan.model.pop("weights", None)


@setting(
    0.2,
    when=lambda plan: plan.has_random_terms and plan.family != "quasipoisson",
    released=True,
)
def maximum_likelihood(plan: Plan, rng: Generator) -> None:
    plan.model["method"] = "ml"


@setting(0.07, unless=["space"], released=True)
def stepwise(plan: Plan, rng: Generator) -> None:
    """One more candidate has no effect at all."""
    plan.world.columns["idle"] = lambda hauls: rng.normal(size=len(hauls))
    plan.add("idle", "idle")
    by_aic = plan.family != "quasipoisson" and rng.random() < 0.5
    plan.model.update(
        {"stepwise": "aic"} if by_aic else {"stepwise": "deviance", "min_gain": 0.005}
    )


@setting(0.1, released=True)
def base_year(plan: Plan, rng: Generator) -> None:
    plan.model["base_year"] = plan.world.first_year + int(rng.integers(1, 5))


@setting(0.05, released=True)
def drop_last_years(plan: Plan, rng: Generator) -> None:
    plan.model["drop_last_years"] = 1


@setting(0.04, unless=["space"], released=True)
def named_model(plan: Plan, rng: Generator) -> None:
    plan.sections["models.plain"] = {"formula": "year + vessel"}


@setting(0.04, unless=["space"])
def cross_validation(plan: Plan, rng: Generator) -> None:
    plan.model["cross_validate"] = 3
    plan.sections.setdefault("models.plain", {"formula": "year + vessel"})
