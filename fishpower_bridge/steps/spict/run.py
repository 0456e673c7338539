"""[spict]: a surplus production model for each scenario, and the catch under the ICES rule."""

from collections.abc import Iterator, Mapping, Sequence
from math import ceil, nan

import pandas as pd

from ...arrays import stacked
from ...config.analysis import Analysis
from ...errors import InputError, listing, quoted, year_spans
from ...formats.spict import observations
from ...logbook.stock_tables import read_catch
from ...models.series import all_years
from ..context import StockRun
from ..findings import Findings
from ..scenarios import indices as scenarios
from ..scenarios.indices import AnnualIndex
from .bridge import SpictFit, fit_spict, require_spict
from .checks import Check, checks
from .settings import Spict

_FEWEST_YEARS = 5  # of catch, and of each index
_FLEETS = "[spict] fleets"


def prepare(settings: Spict, analysis: Analysis) -> Analysis:
    scenarios.require_an_index(analysis, settings.index, "spict")
    catch = _catch(settings, [])
    _require_forecast(settings, catch)
    _require_prior_years(settings, catch)
    _surveys(settings, [])
    require_spict(settings, catch)
    return scenarios.with_scenarios(analysis)


def check_fleets(settings: Spict, fleets: Sequence[Analysis]) -> None:
    if not settings.index:
        names = scenarios.chosen_names(fleets, settings.fleets, _FLEETS)
        settings.priors_for([*names, *settings.surveys])


def run(settings: Spict, context: StockRun) -> Findings:
    context.job.progress("Fitting SPiCT")
    notes: list[str] = []
    catch, surveys = _catch(settings, notes), _surveys(settings, notes)
    if settings.index:
        varied = scenarios.given_indices(
            settings.index, settings.index_timing, context.analysis, notes
        )
    else:
        varied = scenarios.logbook_indices(context, settings.fleets, _FLEETS, notes)
    names = [index.name for index in (*next(iter(varied.values())), *surveys)]
    inputs = {
        scenario.name: _observations([*indices, *surveys], settings, catch, notes)
        for scenario, indices in varied.items()
    }
    # Without [power], the corrected scenario repeats the standardised one.
    keys = {name: table.to_csv(float_format="%.12g") for name, table in inputs.items()}
    distinct = {key: inputs[name] for name, key in keys.items()}
    fitted, version = fit_spict(settings, names, catch, list(distinct.values()))
    fits = {name: fitted[list(distinct).index(key)] for name, key in keys.items()}
    verdicts = {name: list(checks(fit, settings, names)) for name, fit in fits.items()}
    states = {name: fit.states for name, fit in fits.items() if fit.states is not None}
    tables = {
        "spict_advice": pd.DataFrame(_advice(name, fits[name], verdicts[name]) for name in fits),
        "spict_checks": stacked({n: pd.DataFrame(v) for n, v in verdicts.items()}, "scenario"),
    }
    facts = {
        "version": version,
        "indices": names[: len(names) - len(surveys)],
        "years": [int(catch["timeC"].min()), int(catch["timeC"].max())],
    }
    return Findings(
        tables=tables | ({"spict": stacked(states, "scenario")} if states else {}),
        notes=[*notes, *_notes_on_checks(verdicts)],
        facts={"spict": facts},
        unverified=["SPiCT, which R itself fitted"],
    )


def _surveys(settings: Spict, notes: list[str]) -> list[AnnualIndex]:
    return [
        AnnualIndex.read(survey.index, survey.timing, notes).named(name)
        for name, survey in settings.surveys.items()
    ]


def _catch(settings: Spict, notes: list[str]) -> pd.DataFrame:
    table, file = read_catch(settings.catch, ["catch"], notes, ["stdevfac"]), settings.catch.file
    if settings.years:
        table = table[table["year"].between(*settings.years)]
    table = table[table["catch"] > 0]
    if len(table) < _FEWEST_YEARS:
        raise InputError(
            f"{file} has a catch above 0 in {year_spans(table['year']) or 'none'} of the model's "
            f"years, and SPiCT needs at least {_FEWEST_YEARS}. Check the file and [spict] years."
        )
    if len(gaps := all_years(table["year"]).difference(table["year"])):
        notes.append(
            f"{file} has no catch above 0 in {year_spans(gaps)}. SPiCT takes that catch as "
            "unknown. If the fishery was closed, give a small catch."
        )
    factor = table.get("stdevfac", pd.Series(1.0, table.index)).fillna(1.0)
    if not (factor > 0).all():
        raise InputError(f"{file}: stdevfac must be above 0. Write 1 for an ordinary year.")
    return pd.DataFrame({"timeC": table["year"], "obsC": table["catch"], "stdevfacC": factor})


def _require_forecast(settings: Spict, catch: pd.DataFrame) -> None:
    if settings.advice_year is None:
        return
    last = catch["timeC"].max()
    if settings.advice_year < (first := last + 1 + bool(settings.intermediate_catch)):
        raise InputError(
            f"[spict] advice_year must be {first} or later, since the catch ends in {last}"
            + (" and there is an intermediate_catch." if settings.intermediate_catch else ".")
        )


def _require_before_advice(settings: Spict, name: str, last_time: float) -> None:
    """spict would pass over a management period that starts before the last observation."""
    if (year := settings.advice_year) is not None and last_time > year:
        raise InputError(
            f"[spict] advice_year must be {ceil(last_time)} or later, since '{name}' has a value "
            f"from within {year}. Raise it, or leave that value out with [spict] years."
        )


def _require_prior_years(settings: Spict, catch: pd.DataFrame) -> None:
    """spict would drop a prior whose time is not one of the model's."""
    first, last = catch["timeC"].min(), catch["timeC"].max() + 1
    for name, year in settings.prior_years.items():
        if year not in range(first, last + 1):
            raise InputError(
                f"[spict] priors.{name} ends with the year {year:g}. Give a whole year from "
                f"{first} to {last}, which are those of the model."
            )


def _observations(
    indices: Sequence[AnnualIndex], settings: Spict, catch: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """An index may run one year past the catch, as a survey does in the year of the assessment."""
    first, last = catch["timeC"].min(), catch["timeC"].max() + 1
    last = min(last, settings.years[1]) if settings.years else last
    tables = {}
    for number, index in enumerate(indices, 1):
        known = index.annual.dropna(subset="index")
        if settings.years:
            known = known[known["year"].between(*settings.years)]
        used = known[known["year"].between(first, last) & (known["index"] > 0)]
        if len(used) < _FEWEST_YEARS:
            raise InputError(
                f"[spict] '{index.name}' has fewer than {_FEWEST_YEARS} values within the years of "
                f"the catch, {year_spans(catch['timeC'])}. Check the years of both."
            )
        if len(left_out := known["year"].drop(used.index)):
            notes.append(
                f"SPiCT leaves out '{index.name}' in {year_spans(left_out)}, where it is 0 or "
                f"outside the years of {settings.catch.file}. Extend the catch, or set "
                "[spict] years."
            )
        # A year without an error gets the largest. With no errors at all, the years count equally.
        se_log = used["se_log"].where(used["se_log"] > 0)
        se_log = se_log.fillna(se_log.max()).fillna(1.0)
        tables[number] = observations(used.assign(se_log=se_log), index.timing)
        _require_before_advice(settings, index.name, tables[number]["timeI"].max())
    return stacked(tables, "series")


def _advice(scenario: str, fit: SpictFit, verdicts: Sequence[Check]) -> dict[str, object]:
    is_accepted = all(check.status != "failed" for check in verdicts)
    values = {name: fit.values.get(name, nan) for name in ("year", "b_bmsy", "f_fmsy")}
    return {
        "scenario": scenario,
        **values,
        "advice": fit.values["advice"] if is_accepted else nan,
        "accepted": is_accepted,
        "objective": fit.values.get("objective", nan),
    }


def _notes_on_checks(verdicts: Mapping[str, Sequence[Check]]) -> Iterator[str]:
    failed = {
        name: listing(check.check for check in found if check.status == "failed")
        for name, found in verdicts.items()
    }
    for reasons in filter(None, dict.fromkeys(failed.values())):
        names = [name for name, own in failed.items() if own == reasons]
        yield (
            f"SPiCT gives no advice for {quoted(names)}, because the fit fails the check of "
            f"{reasons}. See spict_checks.csv, and give [spict] the group's priors."
        )
