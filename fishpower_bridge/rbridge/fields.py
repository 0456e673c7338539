"""A model with random fields. R has no fitter for them, so it tests Python's optimum."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from ..arrays import Array
from ..models.model import Model
from ..models.part import standard_effort
from ..models.predict.grid_totals import field_terms, grid_averages
from ..models.predict.population import Population
from ..models.predict.predictor import PooledTerms, Predictor
from ..models.series import LogSeries
from ..models.solvers.laplace.result import PenalisedFit
from ..models.terms.fields.mesh import Mesh
from ..models.terms.fields.term import AREA, FieldTerm, positions
from ..models.terms.penalised import PenalisedTerm
from .case import BeyondR, Question, expected, write_columns, write_settings
from .penalised.translate import family_settings
from .population import PopulationSettings, role_values

# R differentiates numerically, with two factorisations for each year's correction.
_CORRECTED = 1e-5
# R moves each parameter by this step, and the log-likelihood may gain no more than this.
_STEP, _GAIN = 1e-3, 1e-3
_WHOLE = "whole"  # R needs a name for the only component
_MAX_RECORDS, _MAX_COEFFICIENTS = 20_000, 3_000


def ask_fields(folder: Path, model: Model, series: LogSeries | None, may_subset: bool) -> Question:
    fields, terms = model.fields, field_terms(model)
    assert fields
    if len(terms) < len(model.fits) and not (model.data.amount > 0).all():
        raise BeyondR(
            "complete separation leaves the binomial component with no records to fit the fields to"
        )
    years = series.labels.to_numpy() if series else np.zeros(0)
    is_large = len(model.data.amount) > _MAX_RECORDS or model.main.width > _MAX_COEFFICIENTS
    corrected = years[[0, -1]] if series and may_subset and is_large else years
    corrected = corrected[: None if fields.bias_correction else 0]

    mesh = fields.mesh
    write_columns(folder, "vertices", dict(zip("xy", mesh.vertices.T, strict=True)))
    write_columns(folder, "triangles", dict(zip("abc", 1.0 + mesh.triangles.T, strict=True)))
    effort = standard_effort(model.data, model.spec)
    parts = {
        name or _WHOLE: _write_fit(folder, effort, name or _WHOLE, *fit_and_terms)
        for name, fit_and_terms in terms.items()
    }
    aliases = {column: f"x{i}" for i, column in enumerate(model.spec.columns, 1)}
    population = PopulationSettings(model, None, aliases)
    write_settings(
        folder,
        parts=parts,
        spatial=fields.spatial,
        spatiotemporal=fields.spatiotemporal,
        years=years if series else None,
        corrected=corrected if len(corrected) else None,
        **population.role_settings(folder),
    )
    python = [
        expected("loglik", fit.loglik, part=name, relative=1e-9, absolute=1e-5)
        for name, (fit, _) in terms.items()
        if np.isfinite(fit.loglik)
    ]
    checked = ["the fields' matrices", *["the likelihood"] * bool(python), "the optimum"]
    python += [expected("gain", 0, part=name, absolute=_GAIN) for name in terms]
    if series:
        _write_grid(folder, model, years)
        python += [*_totals(model, series, corrected), role_values(model)]
        checked.append("the totals over the grid")
        if len(corrected):
            some = " in the first and last years" * (len(corrected) < len(years))
            checked.append(f"their bias correction{some}")
    return Question(
        "fields.R",
        pd.concat(python),
        names=population.names,
        checked=checked,
        unverified=[
            "the projection, mesh and grid",
            "the other terms' design and the standard errors of a model with fields",
        ],
        caveat=(
            "R does not refit the model. It rebuilds the fields' matrices with Matrix, tests that "
            "Python's estimates are an optimum, and computes the index at those estimates."
        ),
        in_part=True,
    )


def _totals(model: Model, series: LogSeries, corrected: Array) -> Iterator[pd.DataFrame]:
    assert model.fields
    years, area = series.labels, model.fields.area
    found = grid_averages(model, model.fields, years)
    yield expected("uncorrected_total", found.uncorrected * area, years)
    if len(corrected):
        totals = found.means[years.isin(corrected)] * area
        yield expected("total", totals, corrected, relative=_CORRECTED)
    if len(corrected) in (0, len(years)):
        yield expected("index", np.exp(series.log), years, relative=_CORRECTED)


def _located(mesh: Mesh, frame: pd.DataFrame) -> dict[str, Array]:
    """R is told each point's triangle, and stops if it is not in it."""
    points = positions(frame)
    return {"x": points[:, 0], "y": points[:, 1], "triangle": 1.0 + mesh.locate(points)[0]}


def _write_sparse(folder: Path, name: str, matrix: sparse.sparray, without: slice) -> None:
    """Less the fields' columns, which R makes for itself."""
    entries = sparse.coo_array(matrix)
    kept = (entries.col < without.start) | (entries.col >= without.stop)
    i, j = ((1 + index[kept]).astype(np.int32) for index in (entries.row, entries.col))
    write_columns(folder, name, {"i": i, "j": j, "x": entries.data[kept]})


def _write_fit(
    folder: Path, effort: float, name: str, fit: PenalisedFit, term: FieldTerm
) -> dict[str, object]:
    mode, problem, response, span = fit.mode, fit.mode.problem, fit.response, fit.span(term)
    frame = fit.frame[fit.boundary.finite]
    records = {
        "year": frame["year"].to_numpy(),
        "response": response.y,
        "weight": response.weights,
        "offset": np.zeros(len(frame)) + mode.laplace.offset,
    }
    write_columns(folder, f"{name}-records", records | _located(term.mesh, frame))
    _write_sparse(folder, f"{name}-design", problem.columns.matrix(), span)
    coefficients = {"value": mode.coefficients, "fixed": problem.fixed, "aliased": problem.aliased}
    write_columns(folder, f"{name}-coefficients", coefficients)
    numbers = count()

    def parameters(x: Array, moved: PenalisedTerm) -> dict[str, object]:
        """What R must be told of the term that has `moved`, at the outer parameters `x`."""
        if moved is term:
            return dict(zip(term.names, term.natural(x[fit.parameter_span(term)]), strict=True))
        file = f"prior{next(numbers)}"
        return {
            "prior": file,
            "log_determinant": _write_prior(folder, f"{name}-{file}", fit, term, x),
        }

    return {
        "kind": mode.laplace.likelihood.given.name,
        **family_settings(fit),
        "effort": effort,
        "reml": fit.reml,
        "before": span.start,
        "calendar": term.calendar if len(term.calendar) else None,
        "prior": "prior",
        "log_determinant": _write_prior(folder, f"{name}-prior", fit, term, mode.x),
        **parameters(mode.x, term),
        "step": _STEP,
        "neighbours": [
            [parameters(x, moved) for x in points] for moved, points in _neighbours(fit)
        ],
    }


def _write_prior(folder: Path, name: str, fit: PenalisedFit, fields: FieldTerm, x: Array) -> float:
    """Write the precision of all terms but the fields at `x`, and return its log determinant."""
    problem = fit.mode.problem
    precisions = {term: term.precision(x[fit.parameter_span(term)]) for term in fit.penalised}
    entries = problem.prior(list(precisions.values())), (problem.rows, problem.others)
    _write_sparse(folder, name, sparse.coo_array(entries, (problem.size,) * 2), fit.span(fields))
    return sum(q.log_determinant for term, q in precisions.items() if term is not fields)


def _neighbours(fit: PenalisedFit) -> Iterator[tuple[PenalisedTerm, list[Array]]]:
    """For each estimated range or variance, the outer parameters with that one moved."""
    x, (lower, upper) = fit.mode.x, fit.bounds
    for term in fit.penalised:
        span = fit.parameter_span(term)
        for i, revived in enumerate(term.restart(x[span]), span.start):
            values = [
                value for value in (x[i] - _STEP, x[i] + _STEP) if lower[i] <= value <= upper[i]
            ]
            if values:
                yield term, [np.r_[x[:i], value, x[i + 1 :]] for value in values]
            # The criterion is flat in the log of a variance of zero, so a small one is tried too.
            if values and revived != x[i]:
                yield term, [np.r_[x[:i], revived, x[i + 1 :]]]


def _write_grid(folder: Path, model: Model, years: Array) -> None:
    """The places, and the other terms' design there, one year below another."""
    assert model.fields
    grid = model.fields.grid
    predictor = Predictor(model, [*grid, "year"], on_grid=True)
    year, cell = np.divmod(np.arange(len(years) * len(grid)), len(grid))
    found = predictor.at(
        Population.of_grid(model.fields).sites(pd.DataFrame({"year": years}), year, cell)
    )
    places = _located(model.fields.mesh, grid.loc[grid.index.repeat(len(predictor.shares))])
    write_columns(
        folder, "places", places | {"area": np.outer(grid[AREA], predictor.shares).ravel()}
    )
    for part, (fit, term) in field_terms(model).items():
        held, name, eta = predictor.held[part], part or _WHOLE, found.etas[part].ravel()
        assert isinstance(held, PooledTerms)
        # R has a column for every coefficient, even those that predictions leave out.
        size, strata = fit.mode.problem.size, np.arange(len(held.eta))
        placing = sparse.eye_array(size + len(strata), format="csr")
        placing = placing[np.append(fit.predictive, size + strata)]
        design = found.design(part, np.arange(len(cell))) @ placing
        _write_sparse(folder, f"{name}-grid", design, fit.span(term))
        write_columns(folder, f"{name}-limits", {"eta": np.where(np.isfinite(eta), 0, eta)})
        rows = (held.gradients @ placing[: fit.width, :size]).ravel(order="F")
        level = np.nan_to_num(held.eta, posinf=0, neginf=0)
        write_columns(folder, f"{name}-held", {"level": level, "rows": rows})
