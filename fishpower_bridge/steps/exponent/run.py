"""The exponent of CPUE on biomass, for a model that has the biomass as a covariate."""

from ...rbridge.model import ModelCase
from ..context import FleetRun
from ..findings import Findings
from ..index.settings import MainModel
from .method import biomass_variable, exponent_table, free_years
from .r_check import ExponentCase


def run(settings: MainModel, context: FleetRun) -> Findings:
    if not biomass_variable(context.main):
        return Findings()
    years = free_years(context.main)
    table = exponent_table(context.main, years)
    refit = ModelCase(years.model, years.series, years.options)
    return Findings(
        tables={"biomass_exponent": table},
        cases={"free years": refit, "biomass exponent": ExponentCase(years, table)},
    )
