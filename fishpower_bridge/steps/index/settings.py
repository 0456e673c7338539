"""[model] and [models.NAME]: the model of the fleet's CPUE, and others to set beside it."""

import re
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

from ...config.keys import Column, Count, Positive, Range, Section, Share
from ...models.families import FAMILIES, ZERO
from ...models.formula.terms import Formula
from ...models.spec import FamilyName

Average = Literal["records", "marginal-means"]
_MAIN_EFFECTS = re.compile(r"[\w\s.+]*")  # names and plus signs, so that no place crosses year


@dataclass(frozen=True, kw_only=True)
class Candidate(Section):
    """What one model of the fleet's CPUE can differ from another in."""

    family: FamilyName = "gamma"
    formula: Formula | None = None
    link: Literal["log", "identity", "inverse", "logit"] | None = None
    presence_formula: Formula | None = None
    zi_formula: Formula | None = None
    dispersion_formula: Formula | None = None
    hurdle_effort: Positive | None = None
    zeros: Literal["drop"] | None = None
    weights: Column | None = None
    tweedie_power: float | None = None
    correlation: Literal["none", "ar1", "arma11"] = "none"
    method: Literal["reml", "ml", "gcv.cp", "freml"] = "reml"
    select: bool = False
    gamma: Positive = 1.0
    cluster: Column | None = None
    area_weights: dict[str, Annotated[float, Range(0)]] | None = None
    density: tuple[Column, ...] = ()
    catchability: tuple[Column, ...] = ()
    density_by_year: tuple[Column, ...] | None = None
    average: Average = "records"
    at: dict[Column, float | str] | None = None

    @property
    def formulas(self) -> list[Formula]:
        """Those that are given."""
        given = self.formula, self.presence_formula, self.zi_formula, self.dispersion_formula
        return [formula for formula in given if formula]


@dataclass(frozen=True, kw_only=True)
class Model(Candidate):
    stepwise: Literal["aic", "deviance"] | None = None
    min_gain: Share = 0.01
    base_year: int | None = None
    split_at: tuple[Annotated[int, Range(1, 9999)], ...] = ()
    period: Literal["quarter", "month"] | None = None
    regions: Column | None = None
    drop_last_years: Count = 0
    diagnostics: bool = True
    split_half: bool = False
    cross_validate: Annotated[int, Range(2, 20)] | None = None


def inherit(rival: Any, main: dict[str, Any]) -> Any:
    """A named model takes from [model] what it does not set, unless that cannot apply to it."""
    if not isinstance(rival, dict):
        return rival
    shared = {f.name: main[f.name] for f in fields(Candidate) if f.name in main}
    family = str(rival.get("family", shared.get("family", "gamma"))).lower()
    formula = rival.get("formula")
    known = FAMILIES.get(family)
    applies = {
        "link": "family" not in rival,
        "zi_formula": bool(known and ZERO in known.components),
        "dispersion_formula": bool(known and known.takes_dispersion_formula),
        "hurdle_effort": family in ("delta-poisson", "delta-negbin"),
        "zeros": family in ("gamma", "lognormal"),
        "gamma": str(rival.get("method")).lower() != "ml",
        "tweedie_power": family == "tweedie",
        "presence_formula": family.startswith("delta"),
        "correlation": formula is None or "|" in str(formula),
        "area_weights": formula is None or not _MAIN_EFFECTS.fullmatch(str(formula)),
    }
    taken = {key: value for key, value in shared.items() if applies.get(key, True)} | rival
    return without_absent(taken)


def without_absent(section: dict[str, Any]) -> dict[str, Any]:
    """A formula of None stands for a component that the model is not to have, or to inherit."""
    return {key: value for key, value in section.items() if value is not None}
