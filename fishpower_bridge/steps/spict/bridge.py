"""What is sent to the spict package, and what is read back."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...errors import InputError, suggest
from ...rbridge.case import write_settings, write_table
from ...rbridge.process.launch import RFailed, RTimedOut, run_script
from ...rbridge.process.workspace import workspace
from .settings import Spict

_INSTALL = (
    'In R, run install.packages(c("remotes", "TMB", "ellipse")) and then '
    'remotes::install_github("DTUAqua/spict/spict"). On Windows that needs Rtools.'
)


@dataclass(frozen=True)
class SpictFit:
    values: dict[str, float] = field(default_factory=dict)  # by the names in spict.R
    states: pd.DataFrame | None = None
    error: str = ""


def require_spict(settings: Spict, catch: pd.DataFrame) -> None:
    """Raises unless the package is installed and knows every parameter that the settings name."""
    with _in_r(settings, {}, catch, []) as folder:
        for group, names in settings.by_name.items():
            known = (folder / f"{group}.txt").read_text("utf-8").split()
            if unknown := [name for name in names if name not in known]:
                hint = suggest(unknown[0], known)
                raise InputError(f"[spict] {group}: spict has no '{unknown[0]}'. {hint}")


def fit_spict(
    settings: Spict, names: Sequence[str], catch: pd.DataFrame, indices: Sequence[pd.DataFrame]
) -> tuple[list[SpictFit], str]:
    """A fit for each table of series, timeI, obsI and stdevfacI, and the package's version.

    `names` are those of the series.
    """
    with _in_r(settings, _model_settings(settings, names), catch, indices) as folder:
        fits = [_read_fit(folder / f"fit-{i}") for i in range(len(indices))]
        return fits, (folder / "version.txt").read_text("utf-8").strip()


@contextmanager
def _in_r(
    settings: Spict, inp: dict[str, object], catch: pd.DataFrame, indices: Sequence[pd.DataFrame]
) -> Iterator[Path]:
    with workspace() as space:
        folder = space.folder
        write_table(folder, "catch", catch)
        write_settings(
            folder,
            inp=inp or None,
            intermediate_catch=settings.intermediate_catch,
            retro_years=settings.retro_years,
            trials=settings.trials,
        )
        for i, table in enumerate(indices):
            (folder / f"fit-{i}").mkdir()
            write_table(folder / f"fit-{i}", "indices", table)
        try:
            run_script("spict.R", space, settings.timeout)
        except RTimedOut:
            raise InputError(
                f"[spict] did not finish within {settings.timeout:g} s. Raise its timeout, or "
                "lower retro_years and trials."
            ) from None
        except RFailed as error:
            raise InputError(
                f"[spict] needs R and its spict package, but {error}. `fishpower doctor` checks "
                f"R. To install spict: {_INSTALL}"
            ) from None
        if not (folder / "version.txt").exists():
            raise InputError(
                "[spict] needs the R package spict, which is missing, or is too old to have the "
                f"current ICES rule. {_INSTALL}"
            )
        yield folder


def _model_settings(settings: Spict, series: Sequence[str]) -> dict[str, object]:
    """Elements of spict's `inp`. What the user left out keeps the package's default."""
    year, most = settings.advice_year, settings.iterations
    flags = {"robflagc": settings.robflagc, "robflagi": settings.robflagi}
    elements = {
        "priors": settings.priors_for(series) or None,
        "ini": settings.ini or None,
        "phases": settings.phases or None,
        "dteuler": settings.dteuler,
        "msytype": settings.msytype,
        **{name: int(flag) for name, flag in flags.items() if flag is not None},
        "maninterval": None if year is None else (year, year + 1),
        "optimiser.control": most and {"iter.max": most, "eval.max": most},
    }
    return {name: value for name, value in elements.items() if value is not None}


def _read_fit(folder: Path) -> SpictFit:
    if (error := folder / "error.txt").exists():
        return SpictFit(error=" ".join(error.read_text("utf-8", errors="replace").split()))
    values = pd.read_csv(folder / "values.csv", index_col="quantity")["value"].astype(float)
    states = pd.read_csv(path) if (path := folder / "states.csv").exists() else None
    return SpictFit(values.to_dict(), states)
