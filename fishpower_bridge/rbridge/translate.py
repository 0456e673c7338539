"""A model and its records as files for R.

None of the user's text reaches R: columns get aliases, levels become integer codes, and the formula
is generated from its parsed form.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..arrays import Array, encode, label
from ..models.design.basis import make_basis, periodic_options
from ..models.design.variables import Factor, encode_variable, numbers_of
from ..models.families.tweedie import POWER_RANGE, Tweedie
from ..models.formula.terms import Formula, RandomTerm, Variable
from ..models.model import Model
from ..models.solvers.arma.estimate import MixedFit
from ..roles import FACTOR_ROLES
from ..steps.index.places import IndexOptions, most_places
from .case import Writer, literal, literals, r_list, write_columns, write_spec
from .computed import Computed
from .levels import Levels, as_r_prints
from .population import PopulationSettings
from .subset import Subset

_NUDGE = 1e-8  # lme cannot start from a singular covariance


class Translation:
    def __init__(self, model: Model, options: IndexOptions | None, is_sparse: bool = False) -> None:
        """Without `options`, R computes no index. A sparse design never goes to glm or lme."""
        self.model, self.options, self.is_sparse = model, options, is_sparse
        self.variables = model.spec.all_variables
        self.aliases = {
            column: column if column in FACTOR_ROLES else f"x{i}"
            for i, column in enumerate(model.spec.columns, 1)
        }
        self.columns: dict[str, Array] = {}
        self.computed = Computed(model.data.frame)
        self.calls: dict[str, str | None] = {}  # by column: how R computes it for itself
        self.factors: dict[str, Levels] = {}  # by column
        self.population = PopulationSettings(model, options, self.aliases)
        for column, alias in self.aliases.items():
            self._add_column(column, alias)

    def _add_column(self, column: str, alias: str) -> None:
        values = self.model.data.frame[column]
        uses = [v for v in self.variables if v.column == column]
        as_numbers = column == "year" or not all(variable.is_factor for variable in uses)
        if any(variable.is_factor for variable in uses):
            codes, levels = encode(values, np.int8)
            self.factors[column] = Levels(levels, as_numbers)
            self.columns[alias] = np.add(codes, 1, dtype=np.int32)
        if as_numbers:
            self.columns[alias] = values.to_numpy(dtype=float)
        # The index sets a place itself, and not the columns that it is computed from.
        is_set = column in self.population.set_columns
        self.calls[column] = None if is_set else self.computed.call(uses[0], not as_numbers)

    def write(
        self, folder: Path, more: Mapping[str, str] | None = None, write: Writer = write_columns
    ) -> None:
        data = self.model.data
        weights = 1 if data.weights is None else data.weights
        records: dict[str, Array | float]
        records = {**self.columns, "catch": data.amount, "effort": data.exposure, "weight": weights}
        records |= self.computed.columns | self.population.columns()
        if data.constant:
            records["constant"] = data.constant
        if "year" in data.frame and "year" not in records:
            records["year"] = data.frame["year"].to_numpy(dtype=float)
        if self.options and self.options.cluster:
            records["cluster"] = encode(data.frame[self.options.cluster])[0] + 1
        whole = {name: np.broadcast_to(x, len(data.amount)) for name, x in records.items()}
        write(folder, "records", whole)
        population = self.population.write(folder, self.factors)
        write_spec(folder, self._settings() | population | dict(more or {}))

    def write_subset(self, folder: Path, subset: Subset) -> dict[str, str]:
        """Returns the settings that differ there."""
        write_columns(folder, "subset", {"row": subset.rows + 1})
        places = most_places(subset.model, subset.model.roles)
        own = {"most_places": str(places), "index": literal(subset.series is not None)}
        return _of_fit(subset.model, is_sparse=False) | own

    def key(self) -> pd.DataFrame:
        """What each alias and code stands for."""
        levels = {column: of.by_name for column, of in self.factors.items()}
        rows = [
            (alias, column, code, label(level))
            for column, alias in self.aliases.items()
            for code, level in levels.get(column, {"": ""}).items()
        ]
        return pd.DataFrame(rows, columns=["alias", "column", "code", "level"])

    def coefficient_names(self) -> dict[str, tuple[str, str]]:
        """R's name for each column of each fixed term's variables, to the user's (term, level)."""
        names = {"(Intercept)": ("(Intercept)", "")} | self.population.names
        formulas = self.model.spec.formulas.values()
        for variable in dict.fromkeys(v for formula in formulas for v in formula.variables):
            if variable.is_factor:
                by_name = self.factors[variable.column].by_name
                levels = {code: label(level) for code, level in by_name.items()}
            else:
                basis_names = make_basis(
                    variable, numbers_of(variable, self.model.data.frame)
                ).names
                levels = {
                    str(i) if len(basis_names) > 1 else "": name
                    for i, name in enumerate(basis_names, 1)
                }
            expression = self.variable(variable)
            for suffix, level in levels.items():
                names.setdefault(expression + suffix, (variable.label, level))
        return names

    def _settings(self) -> dict[str, str]:
        spec = self.model.spec
        formulas = {name: self._formula(formula) for name, formula in spec.formulas.items()}
        *_, main = formulas
        others = {name: formulas[name] for name, fit in self.model.fits.items() if fit.is_auxiliary}
        settings = {
            "main": f'"{main or "whole"}"',
            "formula": formulas[main],
            "presence": formulas.get("presence", "NULL"),
            "auxiliary": r_list(others),
            "hurdle_effort": literal(spec.hurdle_effort),
            "relative_effort": literal(spec.relative_effort),
        }
        if spec.main_family.link.name != spec.main_family.links[0].name:
            settings["link"] = literal(spec.main_family.link.name)
        if self.model.main.mixed:
            settings["random"] = f"list({', '.join(map(self._random, spec.formula.random))})"
            settings["group"] = f'"{self.aliases[spec.formula.random[0].group]}"'
            settings["correlation"] = f'"{spec.correlation}"'
            settings["known_arma"] = str(spec.known_arma is not None).upper()
            settings["method"] = '"REML"' if spec.reml else '"ML"'
        return settings | {
            **_of_fit(self.model, self.is_sparse),
            "functions": self.computed.code,
            "offset": str(spec.formula.has_offset).upper(),
            "index": str(bool(self.options)).upper(),
        }

    def _formula(self, formula: Formula) -> str:
        terms = (":".join(map(self.variable, term)) for term in formula.written)
        return f"~ {'' if formula.intercept else '0 + '}{' + '.join(dict.fromkeys(terms)) or 1}"

    def _random(self, term: RandomTerm) -> str:
        effects = [str(int(term.intercept)), *map(self.variable, term.slopes)]
        return f"{'pdLogChol' if term.correlated else 'pdDiag'} = ~ {' + '.join(effects)}"

    def variable(self, variable: Variable) -> str:
        """As R deparses it, since that is how R names the coefficients."""
        alias = self.calls[variable.column] or self.aliases[variable.column]
        inner = f"log({alias})" if variable.logged else alias
        if variable.function == "relevel":
            factor = encode_variable(variable, self.model.data.frame)
            assert isinstance(factor, Factor)
            code = list(self.factors[variable.column].by_name)[factor.reference]
            return f'with_reference({inner}, "{code}")'
        if variable.is_factor:
            return f"factor({inner})"
        if variable.function is None:
            return inner
        options = [
            f"{key} = {self.computed.constant(value) if isinstance(value, tuple) else value}"
            for key, value in variable.options
        ]
        if variable.function == "periodic":
            order, period, basis = periodic_options(variable)
            options = [str(order), as_r_prints(period), f'"{basis}"']
        return f"{variable.function}({', '.join([inner, *options])})"


def _of_fit(model: Model, is_sparse: bool) -> dict[str, str]:
    """The settings that depend on how the fit came out."""
    spec, family = model.spec, model.main.family
    is_poisson = spec.family == "negbin" and family.name == "poisson" and not model.main.penalised
    settings: dict[str, object]
    settings = {"family": "poisson" if is_poisson else spec.family, "sparse": is_sparse}
    settings["check_power"] = False
    if isinstance(family, Tweedie):
        is_inside = POWER_RANGE[0] + 0.01 < family.power < POWER_RANGE[1] - 0.01
        settings["power"] = family.power
        settings["check_power"] = (
            spec.tweedie_power is None and is_inside and not model.laplace_fits
        )
    if mixed := model.main.mixed:
        return literals(settings) | {"python": _estimates(mixed, 0 if is_sparse else _NUDGE)}
    return literals(settings)


def _estimates(fit: MixedFit, nudge: float) -> str:
    """Python's optimum: for R to verify, or for when lme's own search falls short of it."""
    relative, arma = fit.objective.unpack(fit.parameters)
    rotation = fit.effects.rotation
    covariance = rotation @ (relative @ relative.T + nudge * np.eye(len(relative))) @ rotation.T
    blocks = (covariance[span, span] for span in fit.effects.spans)
    matrices = ", ".join(f"matrix({_vector(block.ravel())}, {len(block)})" for block in blocks)
    serial = _vector([arma.phi, arma.theta])
    return f"list(loglik = {fit.loglik!r}, arma = {serial}, covariances = list({matrices}))"


def _vector(values: Iterable[float | str]) -> str:
    return f"c({', '.join(repr(float(value)) for value in values)})"
