"""What the index averages over, and the role of each covariate."""

from collections.abc import Iterator

from ....arrays import label
from ....errors import listing
from ....report import style
from ....report.content import Content
from ....report.style import INDEX_LABEL, Drawings


def definition(content: Content) -> Iterator[str]:
    if "index" not in content:
        return
    model, summary = content.settings["model"], content.record["summary"]
    if model.get("average") == "marginal-means":
        yield (
            "The index is each year's estimated marginal mean, as in the R package emmeans. The "
            "linear predictor was averaged equally over the levels of the other factors, with "
            "numbers at their means and random effects at zero, and then back-transformed."
        )
    else:
        if not summary.get("space"):
            yield (
                "The CPUE of every fitted record was predicted for every year, and a year's index "
                "is the mean of those predictions."
            )
        if summary["summed_over_areas"]:
            weights = "by their given sizes" if model.get("area_weights") else "equally"
            place = summary.get("summed_over", "area")
            yield f"The predictions were also made for every {place}, weighted {weights}."
        yield from _roles(content)
    if at := model.get("at"):
        yield f"The predictions hold {listing(f'{k} at {label(v)}' for k, v in at.items())}."
    yield (
        "The index is scaled to a geometric mean of 1. Its standard errors are those of the log "
        "index minus its mean over the years, so that no year is a reference without error."
    )
    if "index_by_region" in content:
        yield f"The indices by {model['regions']} keep their relative size."


def _roles(content: Content) -> Iterator[str]:
    if "covariates" not in content:
        return
    meanings = {
        "density": "Covariates of density keep their values at each location",
        "catchability": "Covariates of catchability have the same distribution in every year",
    }
    for role, rows in content["covariates"].groupby("role", sort=False):
        yield f"{meanings[str(role)]} ({listing(rows['variable'], 20)})."


def regions_figure(content: Content) -> Drawings:
    column = content.settings["model"]["regions"]
    drawing, (axes,) = style.panels(height=3)
    style.lines_by(axes, content["index_by_region"], "region", "year", "index")
    style.year_axis(axes, INDEX_LABEL)
    style.legend_beside(drawing, axes, style.short(column))
    yield "index_by_region", f"The index by {column}. The lines keep their relative size.", drawing
