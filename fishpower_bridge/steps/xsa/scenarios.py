"""The assessment, run with each version of the fleets under study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ...arrays import stacked
from ...errors import blaming, quoted
from ..result import Result
from . import tables
from .method import Assessment, fit_xsa
from .names import BASE
from .settings import Control
from .stock import Index, Stock


@dataclass(frozen=True)
class Fleets:
    others: Sequence[Index]
    versions: Mapping[str, Sequence[Index]]  # of the fleets under study, if any, by scenario

    def scenarios(self, creep: Sequence[float]) -> dict[str, list[Index]]:
        if not self.versions:
            return {BASE: list(self.others)}
        base = self.versions[BASE]
        crept = {f"creep {rate:g}": [one.with_creep(rate) for one in base] for rate in creep}
        versions = {BASE: base, **crept, **self.versions}
        return {name: [*studied, *self.others] for name, studied in versions.items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenarios(Result):
    xsa: pd.DataFrame
    xsa_summary: pd.DataFrame
    xsa_at_age: pd.DataFrame
    xsa_catchability: pd.DataFrame
    xsa_catchability_by_year: pd.DataFrame
    xsa_weights: pd.DataFrame
    xsa_retrospective: pd.DataFrame
    fits: Mapping[str, Assessment]


def run_scenarios(
    stock: Stock, scenarios: Mapping[str, Sequence[Index]], control: Control, peels: int
) -> Scenarios:
    fits = {}
    for name, indices in scenarios.items():
        with blaming(f"scenario {name}"):
            fits[name] = fit_xsa(stock, indices, control)
    retrospectives = {name: tables.retrospective(fit, peels) for name, fit in fits.items()}
    summary = pd.DataFrame(
        [_last_year(name, fit, retrospectives[name]) for name, fit in fits.items()]
    )
    for place, quantity in ((3, "ssb"), (5, "fbar")):
        percent = 100 * (summary[quantity] / summary[quantity][0] - 1)
        summary.insert(place, f"{quantity}_change", percent)
    notes = [text for fit in fits.values() for text in tables.cautions(fit)]
    if unsettled := [name for name, fit in fits.items() if not fit.converged]:
        notes.append(
            f"XSA did not converge in {control.maxit:,} iterations for {quoted(unsettled)}: do not "
            "use those numbers. Raise maxit or lower fse, in [xsa] control."
        )
    elif short := list(summary["scenario"][summary["peels"] < peels]):
        notes.append(
            f"The retrospective of {quoted(short)} has fewer than {peels} peels, since XSA did not "
            "converge or had too few data in the others. Lower [xsa] retro_years."
        )

    def of_each(table: Callable[[Assessment], pd.DataFrame]) -> pd.DataFrame:
        return stacked({name: table(fit) for name, fit in fits.items()}, "scenario")

    return Scenarios(
        xsa=of_each(Assessment.summary),
        xsa_summary=summary,
        xsa_at_age=of_each(tables.at_age),
        xsa_catchability=of_each(tables.catchability),
        xsa_catchability_by_year=of_each(tables.residuals),
        xsa_weights=of_each(tables.weights),
        xsa_retrospective=stacked(retrospectives, "scenario"),
        fits=fits,
        warnings=tuple(dict.fromkeys(notes)),
    )


def _last_year(name: str, fit: Assessment, retrospective: pd.DataFrame) -> dict[str, object]:
    return {
        "scenario": name,
        **fit.summary()[["year", "ssb", "fbar"]].to_dict("records")[-1],
        **tables.mohns_rho(retrospective).add_prefix("rho_"),
        "peels": retrospective["last_year"].nunique() - 1,
        "iterations": fit.iterations,
        "converged": fit.converged,
    }
