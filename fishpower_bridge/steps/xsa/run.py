"""[xsa]: the assessment, with each version of the fleet under study."""

from dataclasses import replace

from ...config.analysis import Analysis
from ...errors import InputError, ModelError, blaming
from ...formats.lowestoft.fleet import BIOMASS
from ...formats.lowestoft.forms import FleetForms
from ..context import FleetRun, StockRun
from ..findings import Findings
from .catchability import TuningData
from .creep import Creep, creep_from_assessment
from .files.fleets import choose_fleets
from .files.index import locate
from .files.read import read_stock
from .names import BASE
from .r_check import XsaCase
from .scenarios import Fleets, run_scenarios
from .settings import Xsa
from .stock import Stock


def prepare(settings: Xsa, analysis: Analysis) -> Analysis:
    """Names the files that the index file lists, so that they count among the run's inputs."""
    notes = list(analysis._notes)
    return replace(analysis, xsa=locate(settings, notes), _notes=tuple(notes))


def run(settings: Xsa, context: StockRun) -> Findings:
    context.job.progress("Running the assessment")
    notes: list[str] = []
    stock = read_stock(settings, notes)
    if settings.control.rage >= stock.true_ages[-1]:
        raise InputError(
            f"[xsa] control: rage ({settings.control.rage}) must be below the last true age "
            f"({stock.true_ages[-1]}). Lower it, or raise plus_group."
        )
    analysed = list(filter(None, map(_logbook_fleet, context.fleets)))
    fleets = choose_fleets(settings, analysed, notes)
    studied = fleets.versions.get(BASE, ())
    for one in studied:
        if not TuningData(stock, [one], settings.control).usable.any():
            raise InputError(
                f"[xsa] '{one.name}' cannot tune the stock: it has too few data at the ages "
                f"{stock.ages[0]} to {stock.ages[-2]}, within tsrange of {stock.years[-1]}. Check "
                "its years and ages."
            )
    scenarios = fleets.scenarios(settings.creep)
    with blaming("[xsa]"):
        creep = _creep(settings, stock, fleets, len(scenarios) == 1, notes)
        result = run_scenarios(stock, scenarios, settings.control, settings.retro_years)
    facts = {
        "years": [stock.years[0], stock.years[-1]],
        "ages": [stock.ages[0], stock.ages[-1]],
        "fbar": [stock.fbar[0], stock.fbar[-1]],
        "fleet": studied[0].name if len(studied) == 1 else None,
        "fleets": [one.name for one in studied],
    }
    found = Findings(notes=notes, facts={"xsa": facts}, cases={"xsa": XsaCase(result.fits, creep)})
    return found + Findings.of(result) + (Findings.of(creep) if creep else Findings())


def _logbook_fleet(fleet: FleetRun) -> FleetForms | None:
    earlier = fleet.found
    if earlier.forms or earlier.main is None:
        return earlier.forms
    if earlier.tuning is None or earlier.tuning.age_range == BIOMASS:
        raise InputError(
            f"[xsa] needs the logbook's fleet at age, and '{fleet.analysis.name}' has no ages. "
            "Keep year in the formula and set [tuning] catch_at_age; that may be the tuning file, "
            "with [tuning] fleet to choose from it."
        )
    return FleetForms.from_effort(earlier.tuning, earlier.tables["effort"])


def _creep(
    settings: Xsa, stock: Stock, fleets: Fleets, is_all: bool, notes: list[str]
) -> Creep | None:
    """If `is_all`, the step is the fleet's only purpose, so an error ends the run."""
    if len(studied := fleets.versions.get(BASE, ())) != 1:
        return None
    try:
        return creep_from_assessment(stock, studied[0], fleets.others, settings.control)
    except ModelError as error:
        if is_all:
            raise
        notes.append(f"Creep is not estimated from the assessment: {error}")
        return None
