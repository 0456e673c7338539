"""Analyses that are unsound by design. Each must be right all the same, warned of, or refused."""

import pandas as pd
from numpy.random import Generator

from ..plan import Plan, setting


def _is_sound(plan: Plan) -> bool:
    return not plan.hazard


@setting(0.01, when=_is_sound, released=True)
def covariate_follows_year(plan: Plan, rng: Generator) -> None:
    """A skipper's years at sea have no effect, and all but tell the year."""
    start = rng.uniform(2, 20, 64)
    plan.world.columns["served"] = lambda h: start[h["boat"]] + h["t"] + (h["month"] - 0.5) / 12
    plan.add("served", "served")
    plan.hazard = "collinear|year explains|tells? the year"


@setting(0.04, when=lambda plan: _is_sound(plan) and plan.family.startswith("delta"), released=True)
def presence_without_year(plan: Plan, rng: Generator) -> None:
    plan.model["presence_formula"] = "vessel"
    plan.hazard = "presence_formula"


@setting(0.04, when=lambda plan: _is_sound(plan) and plan.has("area_year_effects"), released=True)
def stray_area_codes(plan: Plan, rng: Generator) -> None:
    def mistype(logbook: pd.DataFrame) -> pd.DataFrame:
        logbook.loc[rng.choice(logbook.index, 2, replace=False), "area"] = ["X8", "X9"]
        return logbook

    plan.edits.append(mistype)
    plan.hazard = "X8"


@setting(
    0.15,
    when=lambda plan: _is_sound(plan) and plan.has("index_vessels") and plan.has("position"),
    released=True,
)
def index_vessels_elsewhere(plan: Plan, rng: Generator) -> None:
    """They keep to the northern edge, where the stock falls faster than on the fleet's grounds."""
    world = plan.world
    world.index_vessels_north = (0.9, 1.0)
    world.density["edge"] = lambda rows: -0.3 * world.progress(rows) * (rows["north"] > 0.9)
    plan.hazard = "(?i)index vessels.*(grounds|positions?)"


def _may_add_constant(plan: Plan) -> bool:
    is_refused = {"power", "space", "ages"} & set(plan.sections)
    return _is_sound(plan) and plan.family == "delta-lognormal" and not is_refused


@setting(
    0.05,
    when=_may_add_constant,
    unless=["presence_formula", "left_side", "named_model"],
    released=True,
)
def added_constant(plan: Plan, rng: Generator) -> None:
    plan.model["family"], plan.left = "lognormal", "log(catch / effort + 1)"
    plan.hazard = "constant"


@setting(0.05, when=lambda plan: _is_sound(plan) and "by" in plan.sections.get("targeting", ()))
def modelled_species_in_composition(plan: Plan, rng: Generator) -> None:
    plan.sections["data"]["species"].append("catch")
    plan.sections["targeting"]["include_modelled"] = True
    plan.hazard = "include_modelled"


@setting(0.005, when=_is_sound, unless=["targeting", "ages"])
def selected_on_catch(plan: Plan, rng: Generator) -> None:
    """Hauls that caught little are left out, which hides a decline."""
    level = plan.world.catches.level
    plan.world.columns["rest"] = lambda hauls: rng.gamma(4, level * hauls["effort"])
    plan.logbook.append("rest")
    plan.edits.append(lambda log: log.assign(total_catch=log["catch"] + log.pop("rest")))
    plan.sections["select"]["min_species_share"] = 0.1
    plan.hazard = "min_species_share"


@setting(0.8, when=_is_sound, released=True)
def no_diagnostics(plan: Plan, rng: Generator) -> None:
    """They double the time and change no estimate, so most sound analyses go without."""
    plan.model["diagnostics"] = False
