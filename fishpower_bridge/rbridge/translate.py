"""A model and its records as files for R.

None of the user's text reaches R: columns get aliases, levels become integer codes, and the formula
is generated from its parsed form.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..arrays import encode, label
from ..models.design.basis import make_basis, periodic_options
from ..models.design.variables import Factor, encode_variable, numbers_of
from ..models.families.tweedie import POWER_RANGE, Tweedie
from ..models.formula.terms import Formula, RandomTerm, Variable
from ..models.model import Model
from ..models.solvers.arma.estimate import MixedFit
from ..roles import FACTOR_ROLES
from ..steps.index.places import IndexOptions
from .case import literal, r_list, write_spec
from .computed import Computed
from .population import PopulationSettings


class Translation:
    def __init__(self, model: Model, options: IndexOptions | None) -> None:
        """Without `options`, R fits the model and computes no index."""
        self.model, self.options = model, options
        self.variables = model.spec.all_variables
        self.aliases = {
            column: column if column in FACTOR_ROLES else f"x{i}"
            for i, column in enumerate(model.spec.columns, 1)
        }
        self.columns: dict[str, object] = {}
        self.computed = Computed(model.data.frame)
        self.calls: dict[str, str | None] = {}  # by column: how R computes it for itself
        # By column: what R calls each level, and the level itself.
        self.levels: dict[str, dict[str, object]] = {}
        self.population = PopulationSettings(model, options, self.aliases)
        for column, alias in self.aliases.items():
            self._add_column(column, alias)

    def _add_column(self, column: str, alias: str) -> None:
        values = self.model.data.frame[column]
        uses = [v for v in self.variables if v.column == column]
        as_numbers = column == "year" or not all(variable.is_factor for variable in uses)
        if any(variable.is_factor for variable in uses):
            codes, levels = encode(values)
            names = map(_as_r_prints, levels) if as_numbers else range(1, len(levels) + 1)
            self.levels[column] = dict(zip(map(str, names), levels, strict=True))
            self.columns[alias] = codes + 1
        if as_numbers:
            self.columns[alias] = values.to_numpy(dtype=float)
        # The index sets a place itself, and not the columns that it is computed from.
        is_set = column in self.population.set_columns
        self.calls[column] = None if is_set else self.computed.call(uses[0], not as_numbers)

    def write(self, folder: Path, more: Mapping[str, str] | None = None) -> None:
        data = self.model.data
        weights = 1 if data.weights is None else data.weights
        records = pd.DataFrame(
            {**self.columns, "catch": data.amount, "effort": data.exposure, "weight": weights}
        )
        records = records.assign(**self.computed.columns, **self.population.columns())
        if data.constant:
            records["constant"] = data.constant
        if "year" in data.frame and "year" not in records:
            records["year"] = data.frame["year"].to_numpy(dtype=float)
        if self.options and self.options.cluster:
            records["cluster"] = encode(data.frame[self.options.cluster])[0] + 1
        records.to_csv(folder / "records.csv", index=False, lineterminator="\n")
        population = self.population.write(folder, self.levels)
        write_spec(folder, self._settings() | population | dict(more or {}))

    def key(self) -> pd.DataFrame:
        """What each alias and code stands for."""
        rows = [
            (alias, column, code, label(level))
            for column, alias in self.aliases.items()
            for code, level in self.levels.get(column, {"": ""}).items()
        ]
        return pd.DataFrame(rows, columns=["alias", "column", "code", "level"])

    def coefficient_names(self) -> dict[str, tuple[str, str]]:
        """R's name for each column of each variable, to the user's (term, level)."""
        names = {"(Intercept)": ("(Intercept)", "")} | self.population.names
        for variable in self.variables:
            if variable.is_factor:
                levels = {
                    code: label(level) for code, level in self.levels[variable.column].items()
                }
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
        spec, family = self.model.spec, self.model.main.family
        is_poisson = (
            spec.family == "negbin" and family.name == "poisson" and not self.model.main.penalised
        )
        formulas = {name: self._formula(formula) for name, formula in spec.formulas.items()}
        *_, main = formulas
        others = {name: formulas[name] for name, fit in self.model.fits.items() if fit.is_auxiliary}
        settings = {
            "family": f'"{"poisson" if is_poisson else spec.family}"',
            "main": f'"{main or "whole"}"',
            "formula": formulas[main],
            "presence": formulas.get("presence", "NULL"),
            "auxiliary": r_list(others),
            "hurdle_effort": literal(spec.hurdle_effort),
            "relative_effort": literal(spec.relative_effort),
        }
        if spec.main_family.link.name != spec.main_family.links[0].name:
            settings["link"] = literal(spec.main_family.link.name)
        searched = False
        if isinstance(family, Tweedie):
            settings["power"] = repr(float(family.power))
            searched = (
                spec.tweedie_power is None
                and POWER_RANGE[0] + 0.01 < family.power < POWER_RANGE[1] - 0.01
            )
        if mixed := self.model.main.mixed:
            settings["python"] = _second_start(mixed)
            settings["random"] = f"list({', '.join(map(self._random, spec.formula.random))})"
            settings["group"] = f'"{self.aliases[spec.formula.random[0].group]}"'
            settings["correlation"] = f'"{spec.correlation}"'
            settings["known_arma"] = str(spec.known_arma is not None).upper()
            settings["method"] = '"REML"' if spec.reml else '"ML"'
        return settings | {
            "functions": self.computed.code,
            "offset": str(spec.formula.has_offset).upper(),
            "index": str(bool(self.options)).upper(),
            "check_power": str(searched).upper(),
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
            code = list(self.levels[variable.column])[factor.reference]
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
            options = [str(order), _as_r_prints(period), f'"{basis}"']
        return f"{variable.function}({', '.join([inner, *options])})"


def _second_start(fit: MixedFit) -> str:
    """Python's optimum, moved just off singularity, for when lme's own search falls short of it."""
    relative, arma = fit.objective.unpack(fit.parameters)
    rotation = fit.effects.rotation
    covariance = rotation @ (relative @ relative.T + 1e-8 * np.eye(len(relative))) @ rotation.T
    blocks = (covariance[span, span] for span in fit.effects.spans)
    matrices = ", ".join(f"matrix({_vector(block.ravel())}, {len(block)})" for block in blocks)
    serial = _vector([arma.phi, arma.theta])
    return f"list(loglik = {fit.loglik!r}, arma = {serial}, covariances = list({matrices}))"


def _as_r_prints(number: float) -> str:
    """To 15 digits, in the shorter notation: R calls the level 100000 "1e+05"."""
    fixed = np.format_float_positional(number, 15, fractional=False, trim="-")
    return min(fixed, np.format_float_scientific(number, 14, trim="-"), key=len)


def _vector(values: Iterable[float | str]) -> str:
    return f"c({', '.join(repr(float(value)) for value in values)})"
