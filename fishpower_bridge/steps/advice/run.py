"""[advice]: the rule, applied to the index of each scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

import pandas as pd

from ...config.analysis import Analysis
from ...errors import InputError, ModelError, Note, listing, quoted, year_spans
from ...logbook.stock_tables import read_catch, read_lengths
from ..context import StockRun
from ..findings import Findings
from ..scenarios import indices as scenarios
from ..scenarios.settings import MID_YEAR
from .lengths import length_indicator
from .method import Calculation, StockData, apply_rule, target_years, years_needed
from .r_check import AdviceCase
from .settings import Advice

_FLEET = "[advice] fleet"


def prepare(settings: Advice, analysis: Analysis) -> Analysis:
    """Reads the rule's files once in advance, so that a fault in them is found before any fit."""
    scenarios.require_an_index(analysis, settings.index, "advice")
    if settings.absolute_keys and any(scenarios.creep_rates(analysis)):
        raise InputError(
            f"[advice] {listing(settings.absolute_keys)} is on the scale of the original index, "
            "and [scenarios] creep changes that scale. Use trigger_year and harvest_years."
        )
    if settings.lengths:
        length_indicator(read_lengths(settings.lengths, []), settings)
    _read_catch(settings, [])
    return scenarios.with_scenarios(analysis)


def check_fleets(settings: Advice, fleets: Sequence[Analysis]) -> None:
    if settings.index:
        return
    names = scenarios.chosen_names(fleets, settings.fleets, _FLEET)
    if len(names) > 1 and not fleets[0].combine:
        raise InputError(
            f"[advice] takes one index, and there are {quoted(names)}. Name one as fleet, or add "
            "[combine] to make one index from them."
        )


def run(settings: Advice, context: StockRun) -> Findings:
    notes: list[str] = []
    if settings.index:
        found = scenarios.given_indices(settings.index, MID_YEAR, context.analysis, notes)
    else:
        combined = bool(context.analysis.combine) and not settings.fleets
        found = scenarios.logbook_indices(
            context, settings.fleets, _FLEET, notes, combined=combined
        )
    indices = {scenario: index for scenario, (index,) in found.items()}
    series = {s.name: index.annual.set_index("year")["index"] for s, index in indices.items()}
    lengths = read_lengths(settings.lengths, notes) if settings.lengths else None
    indicator = None if lengths is None else length_indicator(lengths, settings)
    catch = _read_catch(settings, notes)
    stock = StockData(
        last_year=int(max(index.last_valid_index() for index in series.values())),
        f=None if indicator is None else indicator.set_index("year")["f"].dropna(),
        dead_catch=None if catch is None else _dead_catch(catch, settings),
    )
    table = _table(settings, _calculations(settings, series, stock, notes))
    models = [] if settings.index else [fleet.analysis.model for fleet in context.fleets]
    dropped = min((model.drop_last_years for model in models if model), default=0)
    for name in table["scenario"][table["advice"].notna()]:
        notes += _notes_on_years(settings, series[name], stock, dropped)
    notes += _notes_on_trigger(settings, series, stock.last_year)
    tables = {"advice": table} | ({} if indicator is None else {"advice_lengths": indicator})
    facts = {
        "index": next(iter(indices.values())).name,
        "last_year": stock.last_year,
        "target_years": target_years(settings, stock) if settings.rule == "chr" else [],
    }
    case = AdviceCase(settings, indices, lengths, catch, tables)
    return Findings(tables=tables, notes=notes, facts={"advice": facts}, cases={"advice": case})


def _read_catch(settings: Advice, notes: list[str]) -> pd.DataFrame | None:
    columns = ["landings", "discards"] if settings.discard_survival else ["catch"]
    return read_catch(settings.catch, columns, notes) if settings.catch else None


def _dead_catch(catch: pd.DataFrame, settings: Advice) -> pd.Series:
    table = catch.set_index("year")
    if not settings.discard_survival:
        return table["catch"]
    return table["landings"] + table["discards"] * (1 - settings.discard_survival)


def _calculations(
    settings: Advice, series: Mapping[str, pd.Series], stock: StockData, notes: list[str]
) -> dict[str, Calculation]:
    """A scenario that lacks the years gets no advice, and the others are still reported."""
    found, failures = {}, {}
    for name, index in series.items():
        try:
            found[name] = apply_rule(settings, index, stock)
        except ModelError as error:
            found[name], failures[name] = Calculation(), str(error)
    if len(failures) == len(series):
        reason = next(iter(failures.values()))
        raise ModelError(f"[advice] cannot apply the {settings.rule} rule: {reason}.")
    notes += (f"The {name} scenario has no advice: {why}." for name, why in failures.items())
    return found


def _table(settings: Advice, calculations: Mapping[str, Calculation]) -> pd.DataFrame:
    table = pd.DataFrame({"scenario": name, **asdict(row)} for name, row in calculations.items())
    if settings.previous:
        table["previous"] = settings.previous
        table["change"] = 100 * (table["advice"] / settings.previous - 1)
    if settings.discard_rate is not None:
        table["landings"] = table["advice"] * (1 - settings.discard_rate)
        table["discards"] = table["advice"] * settings.discard_rate
    return table


def _notes_on_trigger(settings: Advice, series: Mapping[str, pd.Series], end: int) -> Iterator[str]:
    """A trigger that falls with the index hides that fall, and so most of the effect of creep."""
    if settings.trigger or settings.trigger_year:
        return
    if lowest := [name for name, index in series.items() if index.get(end) == index.min()]:
        where = f" in the scenario {quoted(lowest)}" * (len(series) > 1)
        yield (
            f"[advice]: the index is lowest in its last year{where}. The trigger is then based on "
            "that year, so b does not show how far the index has fallen. Set trigger_year to the "
            "year that the stock's trigger is based on."
        )


def _notes_on_years(
    settings: Advice, index: pd.Series, stock: StockData, dropped: int
) -> Iterator[str]:
    """`dropped` is the number of last years that the user chose to leave out of the index."""
    needed = index.reindex(years_needed(settings, stock.last_year))
    if len(gaps := needed.index[needed.isna()]):
        yield (
            f"[advice]: the index has no value in {year_spans(gaps)}, so the rule's means are "
            f"over the other years of {year_spans(needed.index)}. Check that the group agrees."
        )
    if index.index[-1] > stock.last_year:
        text = f"[advice]: the index has no value after {stock.last_year}, so the rule ends there."
        if index.index[-1] > stock.last_year + dropped:
            yield f"{text} Check why the later years of the logbook have no index."
        else:
            yield Note(f"{text} That follows from drop_last_years.", needs_action=False)
    if settings.rule == "rfb" and stock.f is not None and stock.f.index[-1] != stock.last_year:
        yield (
            f"[advice]: f is from the lengths of {stock.f.index[-1]}, and the index ends in "
            f"{stock.last_year}. Check that both are up to date."
        )
    if stock.dead_catch is not None:
        rates = (stock.dead_catch / index.where(index > 0)).reindex(target_years(settings, stock))
        if len(gaps := rates.index[rates.isna()]):
            yield (
                f"[advice]: the target harvest rate leaves out {year_spans(gaps)}, for lack of a "
                "catch or an index. Add them, or set harvest_years."
            )
