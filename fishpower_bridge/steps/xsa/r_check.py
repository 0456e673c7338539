"""XSA's equations, worked through in R from Python's survivors, and FLXSA where R has it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...rbridge.case import Question, expected, write_settings, write_table
from .creep import Creep
from .method import Assessment
from .stock import Index, Stock
from .tables import cautions

_WITHOUT = "without_fleet"
# XSA converges slowly, so survivors that move by little may yet be far from the solution.
_FIXED_POINT = 1e-8


@dataclass(frozen=True)
class XsaCase:
    fits: Mapping[str, Assessment]  # by scenario, all of one stock
    creep: Creep | None = None

    def ask(self, folder: Path, may_subset: bool) -> Question:
        fits = {name.replace(" ", "_").replace("+", ""): fit for name, fit in self.fits.items()}
        rows, checked = [], ["the survivors", "N and F at age", "SSB", "mean F"]
        first = next(iter(fits.values()))
        stock = first.stock
        if self.creep:
            fits[_WITHOUT] = self.creep.assessment
            write_table(folder, "studied", _observations(stock, first.indices[0]))
            rows.append(expected("xsa_creep", self.creep.trend.slope, part=_WITHOUT, absolute=1e-9))
            checked.append("creep from the assessment")
        arrays = {k: v.ravel("F") for k, v in vars(stock).items() if isinstance(v, np.ndarray)}
        write_table(folder, "stock", pd.DataFrame(arrays))
        for number, (name, fit) in enumerate(fits.items(), 1):
            fleets = [_observations(stock, i).assign(fleet=n) for n, i in enumerate(fit.indices)]
            write_table(folder, f"tuning{number}", pd.concat(fleets))
            ends = {"year": fit.cohorts.ends[0] + 1, "age": fit.cohorts.ends[1] + 1}
            write_table(folder, f"survivors{number}", pd.DataFrame(ends | {"n": fit.survivors}))
            rows += [table.assign(part=name) for table in _values(fit)]
        write_settings(
            folder,
            scenarios=list(fits),
            years=stock.years,
            ages=stock.ages,
            fbar=stock.fbar,
            creep_in=_WITHOUT,
            may_rerun=[_suits_flxsa(fit) for fit in fits.values()],
            **asdict(first.control),
        )
        return Question(
            "xsa.R",
            pd.concat(rows, ignore_index=True),
            checked=checked,
            unverified=["the stock's data and each scenario's CPUE", "XSA's retrospective"]
            + ["the confidence interval of XSA's creep"] * bool(self.creep),
        )


def _suits_flxsa(fit: Assessment) -> bool:
    """On data too thin for the settings, FLXSA may crash R or give numbers that do not repeat.
    Whether the F of a zero catch counts in its means, or for its plus group, depends on rounding.
    """
    catch, control = fit.cohorts.catch, fit.control
    by_year = catch[-1 - control.shk_yrs : -1, catch[-1] > 0]
    by_age = catch[:, -1 - control.shk_ages :]
    return bool(fit.converged and by_year.all() and by_age.all() and not any(cautions(fit)))


def _observations(stock: Stock, index: Index) -> pd.DataFrame:
    """Years and ages are R's row and column numbers."""
    log_cpue = index.log_cpue(stock)
    year, age = np.nonzero(np.isfinite(log_cpue))
    table = pd.DataFrame({"year": year + 1, "age": age + 1, "cpue": np.exp(log_cpue[year, age])})
    return table.assign(alpha=index.timing[0], beta=index.timing[1])


def _values(fit: Assessment) -> Iterator[pd.DataFrame]:
    stock = fit.stock
    cells = np.array([[f"{year} age {age}" for age in stock.ages] for year in stock.years])
    yield expected("survivors", fit.survivors, cells[fit.cohorts.ends], relative=_FIXED_POINT)
    yield expected("n_at_age", fit.n.ravel(), cells.ravel())
    yield expected("f_at_age", fit.f.ravel(), cells.ravel(), absolute=1e-9)
    for quantity in ("ssb", "fbar"):
        yield expected(quantity, fit.summary()[quantity], stock.years, absolute=1e-9)
