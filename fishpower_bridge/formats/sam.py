"""SAM: the tuning file, and year x age matrices of weights and of variances."""

from collections.abc import Mapping, Sequence

import pandas as pd

from .csv import csv_text
from .exported import Exported
from .lowestoft.write import format_file, safe_name

_SETTINGS = """
SAM reads attr(surveys[[i]], "weight") in one of two ways. Use the file that matches your setting:

  fixVarToWeight = 0 (the default)   weights, which are 1 / se_log^2
  fixVarToWeight = 1                 variances, which are se_log^2

With 0, SAM estimates the fleet's overall error, and the weights only compare its years and ages.
With 1, SAM takes the errors as given. The fleet's own parameter in keyVarObs then has no effect and
cannot be estimated, so give the fleet a number that another fleet has in keyVarObs.

Keep row.names = 1. Without it, SAM takes the years as the weights of the first age.
"""
_BIOMASS = """
For an index without ages, set keyBiomassTreat = 2 (fishable biomass). By default SAM takes it as
an index of SSB.
"""


def files(series: Sequence[Exported]) -> dict[str, str]:
    # Not a copy of tuning.txt, which may have another code for missing than SAM's NA.
    fleets = [one.fleet for one in series]
    survey = format_file(", ".join(fleet.name for fleet in fleets), fleets)
    return {"survey.dat": survey} | weight_files("survey.dat", dict(enumerate(series, 1)))


def weight_files(survey: str, series: Mapping[int, Exported]) -> dict[str, str]:
    """The matrices of the series at these positions in the file `survey`, and how to use them."""
    found, lines = {}, [f"The fleets' errors, for {survey}. Before setup.sam.data(), run:", ""]
    for position, one in series.items():
        suffix = f"-{position}.csv" if len(series) > 1 else ".csv"
        found[f"weights{suffix}"] = _matrix(one.se_by_age**-2)
        found[f"variances{suffix}"] = _matrix(one.se_by_age**2)
        lines += [
            f"  # {safe_name(one.name)}",
            f'  attr(surveys[[{position}]], "weight") <- '
            f'as.matrix(read.csv("weights{suffix}", row.names = 1))',
        ]
    has_biomass = any(one.fleet.is_biomass for one in series.values())
    return found | {"README.txt": "\n".join(lines) + "\n" + _SETTINGS + _BIOMASS * has_biomass}


def _matrix(table: pd.DataFrame) -> str:
    return csv_text(table.rename_axis(index="year", columns=None).reset_index())
