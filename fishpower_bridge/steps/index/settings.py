"""[model] and [models.NAME]: the model of the fleet's CPUE, and others to set beside it."""

import re
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal, Self

from ...config.keys import Column, Count, Positive, Range, Section, Share
from ...models.families import FAMILIES, ZERO, Coupled
from ...models.formula.terms import Formula
from ...models.spec import FamilyName

Average = Literal["records", "marginal-means"]
_MAIN_EFFECTS = re.compile(r"[\w\s.+]*")  # names and plus signs, so that no place crosses year


@dataclass(frozen=True, kw_only=True)
class Candidate(Section):
    """A further model, to compare with the main one.

    It inherits the keys of `[model]` that it does not set and that apply to it. See
    docs/model-choice.md.
    """

    family: FamilyName = "gamma"
    """The distribution of the catch. R's spellings work too. After `log(...) ~` the default is
    `"lognormal"`. See docs/families.md."""
    formula: Formula | None = None
    """The model, written as in R. See docs/formulas.md. Default: year, vessel, month, metier and
    area, as far as the logbook has them."""
    link: Literal["log", "identity", "inverse", "logit"] | None = None
    """The link function. `gamma` also takes `"identity"` and `"inverse"`, and `gaussian` also
    takes `"log"`. Default: the family's own."""
    presence_formula: Formula | None = None
    """The terms of the binomial component of a delta (hurdle) model. Default: those of
    `formula`."""
    zi_formula: Formula | None = None
    """The terms of zero inflation. It can also be spelled `ziformula`. Default: a constant."""
    dispersion_formula: Formula | None = None
    """The terms of the dispersion. It can also be spelled `dispformula`. Default: a constant."""
    hurdle_effort: Positive | None = None
    """The effort at which a hurdle model of counts is predicted. Default: the mean effort; but 1
    if the formula has `offset()` and that mean is from 0.1 to 10."""
    zeros: Literal["drop"] | None = None
    """Leaves zero catches out of the fit. Without it, they are an error in a Gamma or lognormal
    model."""
    weights: Column | None = None
    """Prior weights. In `poisson`, `negbin`, `nbinom1`, `zip`, `zinb` and `binomial`, a weight
    of 2 counts the record twice. In the other families only their ratios matter."""
    tweedie_power: float | None = None
    """The power of the Tweedie variance, between 1 and 2. Default: estimated."""
    correlation: Literal["none", "ar1", "arma11"] = "none"
    """Serial correlation of the residuals, in a lognormal model with one random grouping."""
    method: Literal["reml", "ml", "gcv.cp", "freml"] = "reml"
    """How the variances of random effects and the smoothness of smooths are estimated. See
    docs/smooths.md#choose-the-smoothness."""
    select: bool = False
    """Lets each smooth shrink to zero, as in mgcv."""
    gamma: Positive = 1.0
    """A value above 1 gives smoother curves, as in mgcv."""
    cluster: Column | None = None
    """Gives cluster-robust (sandwich) standard errors and tests, by `"vessel"`, `"trip"` or
    another column."""
    area_weights: dict[str, Annotated[float, Range(0)]] | None = None
    """The size of each area, as in `{ "4a" = 210, "4b" = 290 }`. The model needs `year:area`, or
    another spatial factor that interacts with year. Default: equal weights."""
    density: tuple[Column, ...] = ()
    """The covariates that describe where the fish are. See docs/population.md. Default: inferred
    from the records."""
    catchability: tuple[Column, ...] = ()
    """The covariates that describe how well the fish are caught. Default: inferred from the
    records."""
    density_by_year: tuple[Column, ...] | None = None
    """The density covariates that change from year to year, such as temperature. Default:
    inferred for those in `density`."""
    average: Average = "records"
    """Whether the index is the mean prediction over the records, or the marginal means of
    emmeans."""
    at: dict[Column, float | str] | None = None
    """Holds covariates at chosen values, as in `{ area = "B", depth = 80 }`."""

    @property
    def formulas(self) -> list[Formula]:
        """Those that are given."""
        given = self.formula, self.presence_formula, self.zi_formula, self.dispersion_formula
        return [formula for formula in given if formula]

    def as_applied(self) -> Self:
        """A model whose linear predictors share one likelihood is always fitted by ML."""
        is_coupled = self.dispersion_formula or isinstance(FAMILIES[self.family], Coupled)
        return replace(self, method="ml") if is_coupled else self


@dataclass(frozen=True, kw_only=True)
class MainModel(Candidate):
    """The model that gives the standardised index, the effective effort and the tuning file.

    See docs/default-model.md.
    """

    stepwise: Literal["aic", "deviance"] | None = None
    """Selects terms forwards from those of the formula, by this criterion."""
    min_gain: Share = 0.01
    """With `stepwise = "deviance"`, the share of the null deviance that a term must explain."""
    base_year: int | None = None
    """The year in which fishing power and the conversion factor are 1. Default: the first year
    that is not incomplete."""
    split_at: tuple[Annotated[int, Range(1, 9999)], ...] = ()
    """Years in which catchability changed, as in `[2011]`. Each starts a new series. See
    docs/fleets.md#split-a-series."""
    period: Literal["quarter", "month"] | None = None
    """Adds an index for each quarter or month. See docs/periods.md."""
    regions: Column | None = None
    """Adds an index for each level of this column. See
    docs/population.md#get-an-index-for-each-region."""
    drop_last_years: Count = 0
    """Leaves this many of the last years out of the fit."""
    diagnostics: bool = True
    """With `false`, the step plot, influence plots, retrospective analysis and checks are
    skipped."""
    split_half: bool = False
    """Tests the confidence intervals on two halves of the vessels. See
    docs/diagnostics.md#the-split-half-comparison."""
    cross_validate: Annotated[int, Range(2, 20)] | None = None
    """The number of folds for cross-validating the main model and each `[models.NAME]`."""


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
