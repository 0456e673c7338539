"""The order of an analysis: read, select, fit, derive, check."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from . import eligible, needs
from .anonymise import Pseudonyms
from .config import load_analysis
from .data.annual import read_abundance, read_assessment, read_catch_at_age
from .data.labels import fold, is_among
from .data.logbook import load_logbook
from .data.records import Records, usable
from .data.register import read_register
from .data.select import select
from .errors import InputError, listing, suggest
from .formats.lowestoft import tables as lowestoft
from .formats.lowestoft.fleet import Fleet
from .formats.lowestoft.read import is_tuning_file, read_tuning
from .methods.catchability import relative_catchability
from .methods.depletion.method import local_depletion
from .methods.diagnostics import diagnose
from .methods.effort import effective_effort
from .methods.index import Standardisation, fit_cpue, summarise
from .methods.levels import Recipe
from .methods.mixed import mixed_details
from .methods.partial_f.method import TARGET, partial_f
from .methods.partial_f.trips import with_units
from .methods.power import FishingPower, fishing_power, reference_spec
from .methods.proportionality import biomass_exponent, biomass_variable
from .methods.result import Result
from .methods.selection import compare_models, stepwise
from .methods.vessels import rank_index_vessels, vessel_effects
from .models.glm import ENGINES
from .models.model import Spec
from .provenance import describe_inputs
from .rbridge.check import Case, ModelCase, RatioCase, RCheck, check_against_r
from .results import Results
from .settings import Analysis, Candidate, Catchability, Depletion, Model, PartialF, Power
from .threads import single_thread

R_CHECK_MODES = ("auto", "require", "off")


def run(
    path: str | os.PathLike[str],
    *,
    r_check: str = "auto",
    engine: str = "auto",
    progress: Callable[[str], None] = lambda step: None,
) -> Results:
    """Run an analysis file. Nothing is written until `Results.write`.

    R's verdict is in `Results.r_check`; it raises nothing, so that the results are never lost.
    """
    if r_check not in R_CHECK_MODES or engine not in ENGINES:
        raise InputError(
            f"r_check is one of {listing(R_CHECK_MODES)}, and engine one of {listing(ENGINES)}."
        )
    with single_thread():
        return _Run(load_analysis(Path(path)), engine, progress).results(r_check)


class _Run:
    def __init__(self, analysis: Analysis, engine: str, progress: Callable[[str], None]) -> None:
        self.analysis, self.engine, self.progress = analysis, engine, progress
        self.notes = list(analysis._notes)
        self.tables: dict[str, pd.DataFrame] = {}
        self.facts: dict[str, Any] = {}
        self.cases: dict[str, Case] = {}
        self.main: Standardisation | None = None
        self.fit: dict[str, Any] | None = None
        self.tuning: Fleet | None = None

        progress("Reading the logbook")
        source = analysis.partial_f and analysis.partial_f.register
        self.register = read_register(source, analysis.columns, self.notes) if source else None
        registered = [] if self.register is None else [*self.register, "operation", "unit"]
        wanted = needs.wanted_columns(analysis, set(registered) - {"vessel"})
        logbook = load_logbook(analysis, wanted, needs.optional_columns(analysis), self.notes)
        self.inputs = describe_inputs(analysis)
        self.fleet, self.tables["flagged"] = logbook.records, logbook.flagged
        self.pseudonyms = (
            Pseudonyms.of(self.fleet.frame) if analysis.report.anonymise else Pseudonyms()
        )
        self.notes[:] = map(self.pseudonyms.scrub_note, self.notes)
        self.facts |= {
            "records_read": len(self.fleet.origin.rows),
            "records_in_fleet": len(self.fleet.frame),
        }

    def results(self, r_check: str) -> Results:
        analysis = self.analysis
        if analysis.model:
            self.standardise(analysis.model)
        if analysis.catchability:
            self.catchability(analysis.catchability)
        if analysis.partial_f:
            self.partial_f(analysis.partial_f)
        if analysis.depletion:
            self.depletion(analysis.depletion)
        if r_check == "off":
            verdict = RCheck.not_run("it was switched off")
        else:
            self.progress("Checking against R")
            verdict = check_against_r(self.cases, analysis.r_check.timeout, analysis.r_check.subset)
        if verdict.values is not None:
            self.tables["r_comparison"] = verdict.values
        notes = tuple(dict.fromkeys(self.notes))
        return Results(
            name=analysis.name,
            tables=self.tables
            | {"warnings": pd.DataFrame({"warning": pd.Series(notes, dtype="str")})},
            warnings=notes,
            fit=self.fit,
            r_check=verdict.record(),
            summary=self.facts,
            _analysis=analysis,
            _inputs=self.inputs,
            _pseudonyms=self.pseudonyms,
            _options={"engine": self.engine, "r_check": r_check},
            _tuning=self.tuning,
            _main=self.main,
        )

    def keep(self, result: Result, about: str = "") -> None:
        self.tables |= result.tables()
        self.note(result, about)

    def note(self, result: Result, about: str) -> None:
        self.notes += [f"{about}: {warning}" if about else warning for warning in result.warnings]

    def selected(self, records: Records) -> Records:
        notes: list[str] = []
        records, table = select(
            records.require_some("the model"), self.analysis.select, self.analysis.columns, notes
        )
        self.notes += map(self.pseudonyms.scrub_note, notes)
        if len(table):
            self.tables.setdefault("selection", table)
        return records

    def account_for(self, records: Records, section: str) -> pd.DataFrame:
        """The first analysis lists what it left out in dropped.csv, and later ones in their own."""
        self.tables[f"{section}_dropped" if "dropped" in self.tables else "dropped"] = (
            records.dropped_table()
        )
        return self.pseudonyms.hide(records.require_some(f"[{section}]").frame)

    def standardise(self, settings: Model) -> None:
        power = self.analysis.power
        fleet, index_vessels = self.split_index_vessels(power)
        self.progress("Fitting the model")
        spec = needs.model_spec(settings, fleet.frame, self.engine)
        frame = self.account_for(self.records_for(fleet, spec, settings), "model")
        model = fit_cpue(frame, spec, settings.weights)
        if settings.stepwise:
            self.progress("Selecting terms")
            spec, self.tables["stepwise"] = stepwise(model, settings.stepwise, settings.min_gain)
            model = fit_cpue(frame, spec, settings.weights)
        main = self.main = summarise(model, Recipe(settings.area_weights, settings.cluster))
        self.fit, self.cases["model"] = main.fit, ModelCase.of(main)
        self.keep(main)
        if spec.formula.random:
            self.progress("Comparing correlation structures")
            self.keep(mixed_details(main))
        if biomass_variable(main):
            self.tables["biomass_exponent"] = biomass_exponent(main)
        if main.index is not None:
            fishing = self.power(power, main, index_vessels, settings) if power else None
            effort = effective_effort(fleet.frame, main, fishing, base_year=settings.base_year)
            self.keep(effort)
            self.facts["base_year"] = effort.base_year
            self.tuning = self.tuning_fleet()
        elif power or self.analysis.tuning.catch_at_age or self.analysis.export.formats:
            raise InputError(
                "[power], [tuning] and [export] need an index, and a model without year has none. "
                "Put year in the formula, or remove those sections."
            )
        if self.analysis.models:
            self.named_models(fleet, main)
        if settings.diagnostics:
            self.progress("Running the diagnostics")
            self.keep(diagnose(main))

    def records_for(
        self, fleet: Records, spec: Spec, settings: Candidate, exempt: bool = False
    ) -> Records:
        records = eligible.fittable(fleet, spec, settings)
        records = records if exempt else self.selected(records)
        if self.analysis.model and (last := self.analysis.model.drop_last_years):
            recent = records.frame["year"] > self.fleet.frame["year"].max() - last
            records = records.without(recent, "in the last years ([model] drop_last_years)")
        return records.without(
            (records.frame["catch"] == 0) & (settings.zeros == "drop"), "zero catch"
        )

    def split_index_vessels(self, power: Power | None) -> tuple[Records, Records | None]:
        if not (power and power.index_vessels):
            return self.fleet, None
        vessels = self.fleet.frame["vessel"]
        for name in power.index_vessels:
            if fold(name) not in map(fold, vessels.cat.categories):
                hint = suggest(name, vessels.cat.categories)
                raise InputError(f"[power] index_vessels: the fleet has no vessel '{name}'. {hint}")
        chosen = is_among(vessels, power.index_vessels)
        fleet = self.fleet.without(chosen, "index vessel: used for the reference series instead")
        return fleet, Records(self.fleet.frame[chosen], self.fleet.origin)

    def named_models(self, fleet: Records, main: Standardisation) -> None:
        models = {"model": main}
        for name, settings in self.analysis.models.items():
            self.progress(f"Fitting the model '{name}'")
            try:
                spec = needs.model_spec(settings, fleet.frame, self.engine)
                frame = self.account_for(
                    self.records_for(fleet, spec, settings), f"models_{len(models)}"
                )
                result = summarise(
                    fit_cpue(frame, spec, settings.weights),
                    Recipe(settings.area_weights, settings.cluster),
                )
            except InputError as error:
                raise InputError(f"[models.{name}]: {error}") from None
            name = f"models.{name}" if name == "model" else name
            models[name], self.cases[f"model '{name}'"] = result, ModelCase.of(result)
            self.note(result, f"Model '{name}'")
        self.tables["models"], self.tables["model_indices"] = compare_models(models)

    def power(
        self, settings: Power, main: Standardisation, index_vessels: Records | None, model: Model
    ) -> FishingPower:
        self.progress("Estimating fishing power")
        abundance: Standardisation | pd.DataFrame | None = None
        if settings.abundance:
            abundance = read_abundance(settings.abundance, self.notes)
        elif index_vessels:
            abundance = self.reference(reference_spec(main, settings.formula), index_vessels, model)
        result = fishing_power(
            main, abundance, creep=settings.creep, trend=settings.trend, base_year=model.base_year
        )
        self.keep(result)
        self.keep(
            vessel_effects(
                main, result, attributes=settings.attributes, spatial_scales=settings.spatial_scales
            )
        )
        if "vessel" in self.fleet.frame:
            everyone = self.pseudonyms.hide(usable(self.fleet, ["vessel"]).frame)
            self.tables["index_vessel_candidates"] = rank_index_vessels(
                everyone, settings.attributes
            )
        return result

    def reference(self, spec: Spec, records: Records, model: Model) -> Standardisation:
        try:
            frame = self.account_for(self.records_for(records, spec, model, exempt=True), "power")
            result = summarise(fit_cpue(frame, spec, model.weights), Recipe(model.area_weights))
        except InputError as error:
            raise InputError(
                f"In the index vessels' model ([power] formula sets its own terms): {error}"
            ) from None
        self.cases["index vessels"] = ModelCase.of(result)
        self.tables["reference_coefficients"] = result.coefficients
        self.tables["reference_deviance"] = result.deviance
        self.note(result, "Index vessels")
        return result

    def tuning_fleet(self) -> Fleet:
        name, settings = self.analysis.name, self.analysis.tuning
        if (source := settings.catch_at_age) is None:
            return lowestoft.biomass_fleet(name, self.tables["index"], settings.timing)
        if settings.fleet or is_tuning_file(source.path, source.file):
            file = read_tuning(source.path, source.file)
            self.notes += file.warnings
            numbers = lowestoft.numbers_at_age(file, settings.fleet, self.notes)
        else:
            numbers = read_catch_at_age(source, self.notes)
        if settings.ages:
            if not set(settings.ages) <= set(numbers.columns):
                raise InputError(
                    f"[tuning] ages must lie within those of {source.file}: {listing(numbers.columns, 30)}."
                )
            numbers = numbers.loc[:, slice(*settings.ages)]
        fleet = lowestoft.fleet_at_age(
            name, self.tables["effort"], numbers, settings.timing, self.notes
        )
        self.tables["cpue_at_age"] = lowestoft.at_age_table(fleet)
        return fleet

    def catchability(self, settings: Catchability) -> None:
        self.progress("Estimating relative catchabilities")
        records = self.selected(usable(self.fleet, settings.factors))
        records = records.without(records.frame["catch"] == 0, "zero catch")
        standard: dict[str, str] = {
            f: self.pseudonyms.name(level) if f == "vessel" else level
            for f, level in settings.standard.items()
        }
        result = relative_catchability(
            self.account_for(records, "catchability"),
            settings.factors,
            standard,
            average_over=settings.average_over,
            interactions=settings.interactions,
            bias_correction=settings.bias_correction,
            fleet=self.pseudonyms.hide(self.fleet.frame),
            engine=self.engine,
        )
        self.keep(result, "Catchability")
        self.facts["standard_unit"] = result.standard
        self.cases["catchability"] = ModelCase(result._model)
        self.fit = self.fit or result._model.summary()

    def partial_f(self, settings: PartialF) -> None:
        self.progress("Modelling partial fishing mortality")
        formula = needs.partial_f_formula(settings)
        species = {TARGET: (settings.assessment, settings.price)}
        species |= {s.catch: (s.assessment, s.price) for s in settings.species}
        stocks = {
            name: read_assessment(source, self.notes) for name, (source, _) in species.items()
        }
        days, trips = eligible.as_trips(self.fleet, stocks, dated=self.register is not None)
        fleet = trips if self.register is None else with_units(trips, self.register)
        chosen = self.selected(
            eligible.complete(Records(fleet, days.origin), formula.all_variables)
        )
        chosen = eligible.assessed_trips(chosen, stocks[TARGET], settings, self.notes)
        self.account_for(eligible.days_of(chosen, days, trips), "partial_f")
        prices = {name: price for name, (_, price) in species.items() if price}
        result = partial_f(
            self.pseudonyms.hide(chosen.frame),
            stocks,
            formula,
            engine_power=settings.engine_power,
            standard_vessel=dict(settings.standard.items()),
            down_weight=settings.down_weight,
            weekly=settings.weekly,
            prices=prices,
            fleet=self.pseudonyms.hide(fleet),
            engine=self.engine,
        )
        self.keep(result, "Partial F")
        self.facts["standard_vessel"] = result.standard_vessel
        self.cases |= {f"partial F ({name})": ModelCase(m) for name, m in result._models.items()}
        self.fit = self.fit or result._models["main"].summary()

    def depletion(self, settings: Depletion) -> None:
        self.progress("Finding series of repeated tows")
        tows = eligible.depletion_tows(self.selected(usable(self.fleet, [])), settings, self.notes)
        result = local_depletion(
            self.account_for(tows, "depletion"),
            by=[*["period"] * bool(settings.periods), *settings.by],
            max_distance_nm=settings.max_distance_nm,
            max_gap_days=settings.max_gap_days,
            min_tows=settings.min_tows,
            bootstrap=settings.bootstrap,
            seed=settings.seed,
        )
        self.keep(result, "Depletion")
        for name, (ratios, fit) in result._fits.items():
            self.cases[f"depletion ({name})"] = RatioCase(ratios, fit.n, fit.p)
