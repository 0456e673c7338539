"""[space]: the fields, the totals over the grid, and the maps."""

from collections.abc import Iterator

from ...errors import listing
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection
from .figures import distribution, maps, mesh_check

_YEARLY = {
    "iid": "an independent field for each year",
    "ar1": "yearly fields that follow an AR(1) process",
    "rw": "yearly fields that follow a random walk",
}


def method(content: Content) -> Iterator[str]:
    if not (facts := content.record["summary"].get("space")):
        return
    settings = content.settings["space"]
    kinds = ["a spatial field" * settings["spatial"], _YEARLY.get(settings["spatiotemporal"], "")]
    names = set(content["field_parameters"]["parameter"])
    covariance = "an anisotropic" if "anisotropy_ratio" in names else "a"
    covariance += " Matérn covariance of " + (
        "a range for each kind" if "spatiotemporal_range_km" in names else "one range"
    )
    who = "Each component of the model" if "part" in content["field_parameters"] else "The model"
    yield (
        f"{who} has {' and '.join(filter(None, kinds))}, with {covariance}. "
        f"Following Lindgren et al. (2011), the fields lie on a mesh of {facts['vertices']} "
        f"vertices, about {facts['spacing_km']:.3g} km apart among the records."
    )
    if centre := facts["projection_centre"]:
        yield (
            "Positions were projected by Lambert's azimuthal equal-area projection about "
            f"longitude {centre[0]:g} and latitude {centre[1]:g}."
        )
    which = "of the grid" if "grid" in settings else "that cover the grounds fished in any year"
    own = f"each with its own {listing(facts['habitat'])}, and " if facts["habitat"] else ""
    yield (
        f"The index is the sum of predicted CPUE times area over the {facts['cells']:,} cells "
        f"{which}, {own}with any terms of catchability held at their average over the records."
    )
    if settings["bias_correction"]:
        yield "It is corrected for bias by the epsilon method of Thorson and Kristensen (2016)."
    yield "Its confidence intervals include the uncertainty of the fields."


def answers(content: Content) -> Iterator[Answer]:
    facts = content.record["summary"].get("space")
    if not facts or content.settings["space"]["spatiotemporal"] == "off":
        return
    table, shift = content["stock_distribution"].dropna(), facts["shift"]
    first, last = table.iloc[0], table.iloc[-1]
    area, lower, upper = shift["area_occupied"]
    yield (
        "Did the stock move?",
        f"From {first['year']:.0f} to {last['year']:.0f} the stock's centre of gravity shifted "
        f"{_moved(shift['north_km'], 'north', 'south', '95% confidence interval ')} and "
        f"{_moved(shift['east_km'], 'east', 'west')}, and the area occupied changed by "
        f"{area:+z.0%} ({lower:+z.0%} to {upper:+z.0%}). In {last['year']:.0f}, "
        f"{last['far_share']:.0%} of the index comes from cells over {facts['far_km']:.0f} km from "
        f"that year's fishing{see('stock_distribution.png')}.",
    )


def _moved(km: list[float], forward: str, back: str, preface: str = "") -> str:
    """`km` has the estimate and its confidence interval."""
    way, sign = (forward, 1) if km[0] > 0 else (back, -1)
    lower, estimate, upper = sorted(sign * value for value in km)
    return f"{estimate:z.0f} km {way} ({preface}{lower:z.0f} to {upper:z.0f})"


SECTION = ReportSection(
    title="Spatial distribution",
    about="These results describe the spatial fields and the distribution of the stock.",
    annex=(
        *("field_parameters.csv", "grid_totals.csv", "stock_distribution.csv", "extrapolation.csv"),
        *("mesh_check.png", "mesh_check.csv", "map_effort.png", "map_residuals.png"),
    ),
    tables={
        "field_parameters": "Parameters of the random fields",
        "grid_totals": "Predicted CPUE times area, summed over the grid",
        "stock_distribution": "The stock's centre of gravity and the area that it occupied",
        "mesh_check": "The index on a coarser mesh",
        "extrapolation": "Grid cells with a covariate outside its fitted range",
        "map_cells": "Effort, density and residuals by cell",
    },
    unprinted=("map_cells",),
    trimmed={"extrapolation": lambda content: content["extrapolation"].drop(columns="rows")},
    headings={
        "centre_lon": "Centre, longitude",
        "centre_lat": "Centre, latitude",
        "centre_x": "Centre, x (km)",
        "centre_y": "Centre, y (km)",
        **{f"centre_{name}_se": "SE" for name in ("lon", "lat", "x", "y")},
        "area_occupied": "Area occupied (km²)",
        "area_occupied_se_log": "SE (log scale)",
        "far_share": "Share far from fishing",
        "uncorrected": "Without bias correction",
        "total_share": "Largest share of a year's total",
        "coarser": "On a coarser mesh",
    },
    answers=(answers,),
    paragraphs=(method,),
    references={
        "Lindgren": (
            "Lindgren, F., Rue, H., and Lindström, J. 2011. An explicit link between Gaussian "
            "fields and Gaussian Markov random fields: the stochastic partial differential "
            "equation approach. Journal of the Royal Statistical Society B, 73: 423-498."
        ),
        "Thorson and Kristensen": (
            "Thorson, J. T., and Kristensen, K. 2016. Implementing a generic method for bias "
            "correction in statistical models using random effects, with spatial and population "
            "dynamics examples. Fisheries Research, 175: 66-74."
        ),
    },
    figures={"map_cells": maps, "stock_distribution": distribution, "mesh_check": mesh_check},
)
