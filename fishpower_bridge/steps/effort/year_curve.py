"""An index that is a curve in year, checked against a free effect for each year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import ModelError
from ...models.series import constancy
from ..index.standardise import Standardisation
from ..power.comparison import with_free_years

_SIGNIFICANCE, _NOTICEABLE = 0.01, 0.01


def notes_on_curve(result: Standardisation) -> Iterator[str]:
    """A curve's limits narrow with every record, however far the years lie from it."""
    if all(fit.design.main_effect("year") for fit in result.model.fits.values()):
        return
    try:
        free = with_free_years(result).require_series()
    except ModelError as error:
        yield f"The index rests on the shape of its curve in year. Without it: {error.__context__}"
        return
    curve = result.require_series()
    years = free.labels.intersection(curve.labels)
    free = free.only(years)
    departures = replace(free, log=free.log - curve.only(years).log)
    typical = np.std(departures.log)
    if typical >= _NOTICEABLE and constancy(departures)[1] < _SIGNIFICANCE:
        yield (
            f"The years depart from the curve in year by about {typical:.0%}, which is more than "
            "their errors. The index and its limits leave that out, so an assessment would take "
            "it for more precise than it is. For an index to tune with, use plain year."
        )
