"""A tuning file's fleets, for people or as one long table."""

import csv
import io
from collections.abc import Sequence
from math import isnan

from .fleet import BIOMASS, Fleet
from .write import number


def as_csv(fleets: Sequence[Fleet]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["fleet_no", "fleet", "year", "age", "index", "effort", "alpha", "beta"])
    for position, fleet in enumerate(fleets, 1):
        # The apostrophe keeps a spreadsheet from running the name as a formula.
        name = f"'{fleet.name}" if fleet.name.startswith(tuple("=+-@")) else fleet.name
        for year, effort, row in zip(fleet.years, fleet.effort, fleet.index, strict=True):
            for age, index in zip(fleet.ages, row, strict=True):
                writer.writerow(
                    [position, name, year, age, *map(number, (index, effort, *fleet.timing))]
                )
    return text.getvalue()


def as_text(title: str, fleets: Sequence[Fleet], declared: int) -> str:
    rows = [("no", "fleet", "years", "ages", "timing", "effort", "missing")]
    for position, fleet in enumerate(fleets, 1):
        cells = [value for row in fleet.index for value in row]
        rows.append(
            (
                str(position),
                fleet.label + (" (parked)" if position > declared else ""),
                f"{fleet.years[0]}-{fleet.years[-1]}",
                "biomass" if fleet.age_range == BIOMASS else f"{fleet.ages[0]}-{fleet.ages[-1]}",
                f"{fleet.timing[0]:g}-{fleet.timing[1]:g}",
                "constant" if fleet.has_constant_effort else "varies",
                f"{sum(map(isnan, cells))} of {len(cells)}",
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([" ".join(title.split()), "", *lines]) + "\n"
