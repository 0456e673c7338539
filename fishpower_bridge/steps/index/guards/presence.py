"""A warning for a delta model whose probability of a catch cannot change between years."""

from collections.abc import Iterator

import numpy as np

from ....arrays import encode
from ....models.families import NUMBER
from ....models.formula.terms import involves
from ....models.model import Model

_NEGLIGIBLE = 1.02  # the ratio between two years' shares of positive catches


def notes_on_presence(model: Model) -> Iterator[str]:
    if not (model.has_year and model.spec.is_delta):
        return
    part = model.parts.get("presence") or model.parts[NUMBER]
    terms = [*part.design.terms, *(term.variables for term in part.fit.penalised if term.in_index)]
    if any(involves(term, ["year"]) for term in terms):
        return
    codes, years = encode(model.data.frame["year"])
    shares = np.bincount(codes, model.data.amount > 0) / np.bincount(codes)
    if shares.max() > _NEGLIGIBLE * shares.min():
        yield (
            "presence_formula has no fixed year term, so the index holds the probability of a "
            "catch constant over the years. The share of records with a catch ranges from "
            f"{shares.min():.0%} in {years[shares.argmin()]} to {shares.max():.0%} in "
            f"{years[shares.argmax()]}, and the index leaves out that change. Add year to "
            "presence_formula."
        )
