"""[ages]: an index for each age, and the tuning fleet that carries them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, count, listing
from ...formats.lowestoft.fleet import Fleet
from ...formats.lowestoft.forms import FleetForms
from ...logbook.records import Records
from ...models.families import Support
from ...models.series import LogSeries, all_years
from ...models.spec import Spec
from ..columns import Wanted
from ..context import FleetRun
from ..findings import Findings
from ..index import run as model
from ..index.cpue import fit_cpue
from ..index.standardise import Standardisation
from ..index.stepwise import stepwise
from ..power.annual import FishingPower
from ..space.describe import describe
from ..space.domain import Domain, Layout, most_vertices
from .index import indices_at_age
from .numbers import AtAge, numbers_at_age
from .r_check import AgeCase, AgesCase
from .settings import Ages

# Of the memory that fitting fields takes, the share that the finished fit holds on to.
_KEPT_OF_A_RUN = 0.5


def columns(settings: Ages, analysis: Analysis) -> Wanted:
    """Those of the catches come with the species'."""
    return Wanted(optional=("quarter",) if settings.key else ())


def run(settings: Ages, context: FleetRun) -> Findings:
    context.require_index("[ages]")
    analysis, model_settings, job = context.analysis, context.model, context.job
    records, main = context.records, context.main
    power, geography = context.found.power, context.found.geography
    fitted, notes = Records(main.model.data.frame, records.origin), list[str]()
    aged = numbers_at_age(fitted, settings, notes)
    if is_count := np.allclose(aged.records.frame["catch"], aged.numbers.sum(axis=1), 1e-3, 0):
        notes += _notes_on_numbers(analysis)
    _require_numbers(aged)
    ages = _tuned_ages(analysis, aged.numbers.columns)
    # As it was before stepwise: a term that the whole catch does without may matter to one age.
    spec, domain = model.model_spec(model_settings, records.frame, job.engine), None
    if geography:
        domain, _ = geography.domain(fitted.frame, spec)
        spec = domain.applied_to(spec)
        _require_memory(domain, spec, aged)
    result = indices_at_age(
        aged.records.frame,
        aged.numbers,
        main,
        spec,
        partial(_fit, context, domain),
        years=all_years(records.frame["year"]),
        power=_from_base_year(analysis, power) if power else None,
        plus_group=aged.plus_group,
        min_records=settings.min_records,
    )
    table = result.index_at_age
    tuning = _fleet(analysis, table, "corrected", ages)
    cases = {f"age {number}": AgeCase(age) for number, age in result.ages.items()}
    return Findings(
        notes=notes,
        facts={"catch_is_numbers": True} if is_count else {},
        dropped={"ages": aged.records.dropped_table()} if aged.records.dropped else {},
        cases={**cases, AgesCase.NAME: AgesCase(analysis, main, aged, result, power, tuning)},
        tuning=tuning,
        forms=_forms(analysis, table, [age for age in ages if age != aged.plus_group]),
    ) + Findings.of(result)


def _fit(
    context: FleetRun, domain: Domain | None, age: int, frame: pd.DataFrame, spec: Spec
) -> Standardisation:
    settings = context.model
    context.job.progress(f"Fitting age {age}")
    if settings.stepwise:
        full = fit_cpue(frame, spec, settings.weights)
        spec, _ = stepwise(full, settings.stepwise, settings.min_gain)
    result = model.fit(frame, spec, settings, context.fleet)
    if not domain:
        return result
    details = describe(result, domain, check_mesh=False, anonymise=False)
    return replace(result, warnings=(*result.warnings, *details.warnings))


def _require_numbers(aged: AtAge) -> None:
    frame = aged.records.frame
    total = aged.numbers.sum(axis=1)
    is_rate = np.allclose(frame["catch"] / frame["effort"], total, rtol=1e-2, atol=0)
    if is_rate and not np.allclose(frame["effort"], 1, rtol=2e-2):
        raise InputError(
            "The columns of [ages] add up to the catch rate, so they are rates, and would be "
            "divided by the effort again. Set effort = 1 under [columns], or multiply them by the "
            "effort under [derive]."
        )


def _require_memory(domain: Domain, spec: Spec, aged: AtAge) -> None:
    """Every age's fit is kept until R has checked it."""
    fields, ages = domain.fields, aged.numbers.shape[1]
    parts = 2 if spec.is_delta or spec.support is Support.POSITIVE else 1
    layout = Layout(spatial=fields.spatial, spatiotemporal=fields.spatiotemporal)
    years = aged.records.frame["year"].nunique()
    most = most_vertices(layout, years, math.ceil(parts * (1 + ages * _KEPT_OF_A_RUN)))
    if fields.mesh.size > most:
        raise InputError(
            f"The mesh has {fields.mesh.size:,} vertices, and memory allows {most:,} for "
            f"{count(ages, 'age')}. Raise [space] cutoff_km to about "
            f"{domain.cutoff * (fields.mesh.size / most) ** 0.75:.0f}, or lower [ages] plus_group."
        )


def _from_base_year(analysis: Analysis, power: FishingPower) -> LogSeries:
    """As in the whole catch's index, each year's departure from a line counts as error."""
    series = power.series.relative_to(power.base_year)
    if not (analysis.power and analysis.power.trend == "linear" and power.slope):
        return series
    scatter = power.slope.scatter**2 * np.eye(len(series.labels))
    return replace(series, covariance=series.covariance + scatter)


def _notes_on_numbers(analysis: Analysis) -> Iterator[str]:
    """For a main model whose catch is a count of fish."""
    remedy = "name the catch in weight under [columns]"
    if by_weight := [name for name in analysis.export.formats if name in ("spict", "jabba")]:
        raise InputError(
            f"[export] {listing(by_weight)} needs an index of biomass, and this catch is the sum "
            f"of the numbers under [ages]. Remove that format, or {remedy}."
        )
    if "ss3" in analysis.export.formats:
        yield (
            "The index for Stock Synthesis is of all ages together, in numbers. Give the fleet "
            f"units 0 there, or {remedy}."
        )
    if analysis.power and analysis.power.abundance:
        yield (
            "Fishing power compares the numbers of all ages together with [power] abundance. If "
            f"that is a biomass, {remedy}."
        )


def _tuned_ages(analysis: Analysis, known: pd.Index) -> list[int]:
    first, last = analysis.tuning.ages or (known[0], known[-1])
    if first not in known or last not in known:
        raise InputError(f"[tuning] ages must lie within those of [ages]: {listing(known, 30)}.")
    return list(range(first, last + 1))


def _fleet(analysis: Analysis, table: pd.DataFrame, column: str, ages: list[int]) -> Fleet:
    wide = table.pivot(index="year", columns="age", values=column).reindex(columns=ages)
    rows = tuple(map(tuple, wide.to_numpy().tolist()))
    timing, effort = analysis.tuning.timing, (1.0,) * len(rows)
    return Fleet(analysis.name, int(wide.index[0]), timing, (ages[0], ages[-1]), effort, rows)


def _forms(analysis: Analysis, table: pd.DataFrame, ages: list[int]) -> FleetForms | None:
    """`ages` are true ages, since XSA would treat a plus group as one cohort."""
    if not analysis.xsa:
        return None
    if not ages:
        raise InputError("[xsa] cannot tune with a plus group alone. Raise [ages] plus_group.")
    # The forms must differ only by standardising, and not in which cells they have.
    table = table.assign(nominal=table["nominal"].where(table["index"].notna()))
    forms = (_fleet(analysis, table, name, ages) for name in ("nominal", "index", "corrected"))
    return FleetForms(*forms)
