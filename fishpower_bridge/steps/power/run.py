"""[power]: the fleet's fishing power, and that of each vessel."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, Note, blaming, is_about
from ...logbook.annual import read_abundance
from ...logbook.records import Records, usable
from ...models.model import Model
from ...models.part import standard_effort
from ...models.spec import Spec
from ...rbridge.model import ModelCase
from ...roles import role_or_name
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from ..index.cpue import fit_cpue
from ..index.declared import index_options
from ..index.run import records_to_fit
from ..index.settings import MainModel
from ..index.standardise import Standardisation
from ..records.run import FleetRecords
from .annual import COUNTED_TWICE, FishingPower, assumed_power, estimated_power
from .candidates import rank_index_vessels
from .index_vessels import reference_spec, summarise_reference
from .r_check import DerivedCase
from .settings import Power
from .vessels import vessel_effects

_MAX_UNSELECTED = 0.1
_MAX_EFFORT_DIFFERENCE = 0.1


def columns(settings: Power, analysis: Analysis) -> Wanted:
    wanted = Wanted.by(settings.formula) + Wanted.of("auto", *settings.attributes)
    wanted += Wanted.of("label", *settings.spatial_scales)
    if settings.index_vessels:  # positions show whether they fish the fleet's grounds
        wanted += Wanted.of("label", "vessel") + Wanted(optional=("lat", "lon"))
    return wanted


def run(settings: Power, context: FleetRun) -> Findings:
    context.require_index("[power]")
    context.job.progress("Estimating fishing power")
    model, main, fleet = context.model, context.main, context.fleet
    abundance: Standardisation | pd.DataFrame | None = None
    found = Findings()
    on_effort = list(_check_hurdle_effort(main.model)) if settings.creep is None else []
    if settings.abundance:
        notes: list[str] = []
        abundance = read_abundance(settings.abundance, notes)
        found = Findings(notes=notes)
    elif settings.index_vessels:
        spec, index_vessels = reference_spec(main, settings.formula), context.index_vessels
        if geography := context.found.geography:
            index_vessels = geography.on_mesh(index_vessels, main)
        abundance, found = _reference(fleet, index_vessels, spec, model)
        derived = DerivedCase(main.model, settings.formula, abundance.model)
        found += Findings(cases={"derived model": derived})
    found += Findings(notes=[*on_effort, *_notes_on_formula(settings)])
    if settings.creep is None:
        power = estimated_power(main, abundance, settings.applied_trend, context.base_year)
        if settings.trend == "annual" and not context.analysis.feeds_assessment:
            power = _for_its_own_sake(power)
    else:
        index = main.require_series()
        base_year = context.base_year(index.labels)
        sd = settings.creep_sd or 0
        power = assumed_power(index, settings.creep, sd, settings.applied_trend, base_year)
    attributes, scales = settings.attributes, settings.spatial_scales
    found += Findings.of(power) + Findings(power=power)
    found += Findings.of(vessel_effects(main, power, attributes=attributes, spatial_scales=scales))
    if "vessel" in fleet.records.frame:
        everyone = fleet.pseudonyms.hide(usable(fleet.records, ["vessel"]).frame)
        candidates = rank_index_vessels(everyone, attributes)
        found += Findings(tables={"index_vessel_candidates": candidates})
    return found


def _for_its_own_sake(power: FishingPower) -> FishingPower:
    """Annual power that was asked for, and goes to no assessment, counts nothing twice."""
    messages = (
        Note(text, needs_action=False) if is_about(text, COUNTED_TWICE) else text
        for text in power.warnings
    )
    return replace(power, warnings=tuple(messages))


def _check_hurdle_effort(model: Model) -> Iterator[str]:
    """At another effort than the records', a hurdle index is not in proportion to the stock."""
    used, mean = standard_effort(model.data, model.spec), model.data.exposure.mean()
    if not model.spec.is_hurdle or abs(mean / used - 1) <= _MAX_EFFORT_DIFFERENCE:
        return
    text = (
        f"This hurdle model is predicted at an effort of {used:.3g}, which is not that of the "
        "records. That bends its trend, and the difference would be mistaken for creep. Set "
        f"hurdle_effort = {mean:.3g} under [model]."
    )
    if model.spec.is_at_zero_offset:  # which the user did not choose
        raise InputError(text)
    yield text


def _notes_on_formula(settings: Power) -> Iterator[str]:
    if settings.formula and not settings.index_vessels:
        yield "[power] formula has no effect, because there are no index_vessels. Remove it."
    elif settings.formula and settings.formula.random:
        yield (
            "[power] formula gives only the index vessels' fixed terms. Its random terms were "
            "left out, because those are taken from the fleet's model. Remove them, or move them "
            "to [model]."
        )


def _notes_on_selection(fleet: FleetRecords, records: Records) -> Iterator[str]:
    """Index vessels are exempt from [select], even where it narrows the fleet's grounds."""
    if not (where := fleet.rules and fleet.rules.where):
        return
    columns = {name: records.frame[role_or_name(name, fleet.roles)] for name in where.columns}
    met = where.evaluate(columns, []).fillna(False).astype(bool)
    # A vessel that never meets the condition was meant to be exempt from it.
    missed = ~met & met.groupby(records.frame["vessel"]).transform("any").fillna(False)
    if (share := missed.mean()) > _MAX_UNSELECTED:
        yield (
            f"{share:.0%} of the index vessels' records do not meet [select] where, and were used "
            "anyway. If it chooses grounds or a season, put it in [data] where, so that the fleet "
            "is compared with similar records."
        )


def _reference(
    fleet: FleetRecords, records: Records, spec: Spec, model: MainModel
) -> tuple[Standardisation, Findings]:
    exempt = replace(fleet, rules=None)
    with blaming("In the index vessels' model ([power] formula sets its own terms)"):
        frame, found = records_to_fit(exempt, records, spec, model, model.drop_last_years, "power")
        result = summarise_reference(fit_cpue(frame, spec, model.weights), index_options(model))
    found += Findings(notes=list(_notes_on_selection(fleet, records)))
    found += Findings(
        tables={
            "reference_coefficients": result.coefficients,
            "reference_deviance": result.deviance,
        },
        facts={"reference_formula": str(result.model.spec.formula)},
        cases={"index vessels": ModelCase.of(result)},
    )
    return result, found + Findings.warnings_of(result, "Index vessels")
