"""What the report says first of the index."""

from collections.abc import Iterator

import pandas as pd

from ....errors import count, year_spans
from ....models.series import annual_rate
from ....report.content import Content
from ....report.markup import see
from ....report.section import Answer
from .compared import on_one_scale
from .terms import family_in_words, kind_of_model

_OTHER_TREND = 0.005


def answers(content: Content) -> Iterator[Answer]:
    if "index" in content:
        yield "What is the index?", " ".join(_index(content))
        yield "How does it differ from nominal CPUE?", " ".join(_against_nominal(content))
    yield from _exponent(content)


def abstract(content: Content) -> Iterator[str]:
    if "index" not in content:
        yield from (answer for _, answer in _exponent(content))
        return
    years, fit = content["index"].dropna(subset="index")["year"], content.record["fit"]
    yield (
        f"The catch per unit of effort (CPUE) of {years.min()}-{years.max()} was standardised "
        f"with a {family_in_words(fit['family'])} {kind_of_model(content)}, fitted to "
        f"{count(fit['n'], 'record')}."
    )
    yield from _index(content)
    yield next(_against_nominal(content))


def _trend(series: pd.Series) -> str:
    return f"{annual_rate(series):+z.1%} a year"


def _index(content: Content) -> Iterator[str]:
    """The corrected index is the one exported. Without [power] it is the index itself."""
    table = content["index"].set_index("year")
    known = table.dropna(subset="corrected")
    first, last = known.iloc[0], known.iloc[-1]
    yield (
        f"{'Corrected for fishing power, the' if 'power' in content else 'The'} index goes from "
        f"{first['corrected']:.2f} in {first.name} to {last['corrected']:.2f} in {last.name} (95% "
        f"confidence interval {last['corrected_lower']:.2f} to {last['corrected_upper']:.2f}), a "
        f"trend of {_trend(known['corrected'])}{see('index.png', 'index.csv')}."
    )
    if "power" in content:
        yield f"Before that correction, the trend in those years is {_trend(known['index'])}."
    if len(gaps := table["index"].dropna().index.difference(known.index)):
        yield f"The index could not be corrected in {year_spans(gaps)}."
    if content.record["summary"].get("selected_on_catch"):
        yield "Records were selected on their catch, so the index may understate any change."


def _against_nominal(content: Content) -> Iterator[str]:
    series = on_one_scale(content)
    shared = series[(series > 0).all(axis=1)]
    if len(shared) < 2:
        yield "The index and nominal CPUE have too few years in common to be compared."
        return
    whole = len(shared) == (series["raw"] > 0).sum()
    span = "" if whole else f" in {year_spans(shared.index)}"
    yield f"Nominal CPUE has a trend of {_trend(shared['raw'])}{span}."
    if abs(annual_rate(shared["raw"]) - annual_rate(shared["nominal"])) > _OTHER_TREND:
        yield f"In the fitted records alone, its trend is {_trend(shared['nominal'])}."
    gaps = shared["corrected"] / shared["raw"] - 1
    year = gaps.abs().idxmax()
    name = f"The {'corrected ' * ('power' in content)}index"
    if abs(gaps[year]) < 0.005:
        yield f"{name} is within 1% of the fleet's nominal CPUE in every year."
    else:
        yield (
            f"{name} differs most from the fleet's nominal CPUE in {year}, when it is "
            f"{abs(gaps[year]):.0%} {'higher' if gaps[year] > 0 else 'lower'}."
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
        f"The exponent of CPUE on {name} is {row['exponent']:z.2f} (95% confidence interval "
        f"{row['lower']:z.2f} to {row['upper']:z.2f}) over {count(row['years'], 'year')}, "
        f"so{proviso} CPUE is {verdict}{see('biomass_exponent.csv')}. This model has no index.",
    )
