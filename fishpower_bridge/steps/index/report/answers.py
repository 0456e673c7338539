"""What the first screen says of the index."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....errors import count, year_spans
from ....report.content import Content
from ....report.section import Answer
from .compared import on_one_scale

_OTHER_TREND = 0.005


def answers(content: Content) -> Iterator[Answer]:
    if "index" in content:
        series = on_one_scale(content)
        yield "What is the index?", " ".join(_index(content))
        yield "How does it differ from raw CPUE?", " ".join(_against_raw(content, series))
        yield "How much more efficient is the fleet?", " ".join(_efficiency(content, series))
    yield from _exponent(content)


def _rate(series: pd.Series) -> float:
    years = series.index.to_numpy(dtype=float)
    return float(np.expm1(np.polyfit(years - years.mean(), np.log(series), 1)[0]))


def _trend(series: pd.Series) -> str:
    return f"{_rate(series):+z.1%} a year"


def _index(content: Content) -> Iterator[str]:
    """The corrected index is the one exported. Without [power] it is the index itself."""
    table = content["index"].set_index("year")
    known = table.dropna(subset="corrected")
    first, last = known.iloc[0], known.iloc[-1]
    yield (
        f"{'Corrected for fishing power, it' if 'power' in content else 'It'} goes from "
        f"{first['corrected']:.2f} in {first.name} to {last['corrected']:.2f} in {last.name} (95% "
        f"limits {last['corrected_lower']:.2f} to {last['corrected_upper']:.2f}), a trend of "
        f"{_trend(known['corrected'])}."
    )
    if "power" in content:
        yield f"Before that correction, the trend in those years is {_trend(known['index'])}."
    if len(gaps := table["index"].dropna().index.difference(known.index)):
        yield f"It could not be corrected in {year_spans(gaps)}."
    if content.record["summary"].get("selected_on_catch"):
        yield "Records were selected on their catch, so it may understate any change."


def _against_raw(content: Content, series: pd.DataFrame) -> Iterator[str]:
    shared = series[(series > 0).all(axis=1)]
    if len(shared) < 2:
        yield "They have too few years in common to compare."
        return
    whole = len(shared) == (series["raw"] > 0).sum()
    span = "" if whole else f" in {year_spans(shared.index)}"
    yield f"Raw CPUE has a trend of {_trend(shared['raw'])}{span}."
    if abs(_rate(shared["raw"]) - _rate(shared["nominal"])) > _OTHER_TREND:
        yield f"The fitted records alone have {_trend(shared['nominal'])}."
    gaps = shared["corrected"] / shared["raw"] - 1
    year = gaps.abs().idxmax()
    name = f"The {'corrected ' * ('power' in content)}index"
    if abs(gaps[year]) < 0.005:
        yield f"{name} is within 1% of the fleet's raw CPUE in every year."
    else:
        yield f"{name} departs from the fleet's raw CPUE most in {year}, by {gaps[year]:+z.0%}."
    if "steps" in content and content["steps"]["step"].nunique() > 1:
        steps = content["steps"].pivot(index=["step", "term"], columns="year", values="index")
        moves = np.log(steps).diff().abs().mean(axis=1)
        if moves.max() >= 0.005:
            yield (
                f"Of the terms, in the order written, {moves.idxmax()[1]} moves it most "
                f"({np.expm1(moves.max()):.0%} on average)."
            )


def _efficiency(content: Content, series: pd.DataFrame) -> Iterator[str]:
    summary = content.record["summary"]
    base = summary["base_year"]
    known = content["effort"].set_index("year").dropna(subset="conversion_factor")
    if len(known) < 2:
        yield "There are too few years with a conversion factor to say."
        return
    row = known.iloc[0 if known.index[-1] == base else -1]
    factor, limits = f"{row['conversion_factor']:.2f}", f"{row['lower']:.2f} to {row['upper']:.2f}"
    if summary.get("selected_on_catch"):
        power = series["nominal"] / series["corrected"]
        yield (
            f"Among the fitted records, a unit of effort in {row.name} is worth "
            f"{power[row.name] / power[base]:.2f} units of {base}. They were selected on their "
            "catch, so the whole fleet's conversion factor is no measure of efficiency."
        )
    else:
        yield f"A unit of effort in {row.name} is worth {factor} units of {base} ({limits})."
    yield from _creep(content)


def _creep(content: Content) -> Iterator[str]:
    if "power" not in content:
        yield (
            "That is only what the model's terms account for: any other creep is not estimated, "
            "and stays in the index."
        )
    if "creep" not in content:
        return
    creep = content["creep"].iloc[0]
    rate = f"{creep['estimate']:z.1f}% a year"
    if creep["basis"] == "assumed":
        limits = f"{creep['lower']:z.1f}% to {creep['upper']:z.1f}%"
        has_sd = creep["lower"] < creep["upper"]
        interval = f"a 95% interval of {limits}" if has_sd else "no limits"
        yield f"That includes creep of {rate}, which is assumed and has {interval}."
        return
    rate += f" ({creep['lower']:z.1f}% to {creep['upper']:z.1f}%)"
    if content.record["summary"]["vessel_effect"]:
        yield f"Creep within vessels is {rate}."
    else:
        yield (
            f"The fleet's power changes by {rate}. The model has no vessel term, so that includes "
            "any change in which vessels fish."
        )


def _exponent(content: Content) -> Iterator[Answer]:
    if "biomass_exponent" not in content:
        return
    row = content["biomass_exponent"].iloc[0]
    # Any annual covariate under log() gets an exponent, whether or not it measures the stock.
    name = row["term"].removeprefix("log(").removesuffix(")")
    verdict = "consistent with being " * (row["verdict"] == "proportional") + row["verdict"]
    proviso = "" if name.casefold() == "biomass" else f", if {name} measures the stock,"
    yield (
        f"Is CPUE proportional to {name}?",
        f"The exponent is {row['exponent']:z.2f} ({row['lower']:z.2f} to {row['upper']:z.2f}) over "
        f"{count(row['years'], 'year')}, so{proviso} CPUE is {verdict}. This model has no index.",
    )
