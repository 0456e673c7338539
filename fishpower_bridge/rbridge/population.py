"""What R needs to find the covariates' roles and the index's population independently.

R is given the user's settings and the records' columns. It is never given Python's roles, places
or shares. See roles.R and population.R.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..arrays import Array, encode, label
from ..models.covariates import ModelCovariate, covariates_of
from ..models.model import Model
from ..models.predict.reference_grid import inputs_of
from ..reading.labels import fold
from ..roles import ROLES
from ..steps.index.held import held_values
from ..steps.index.places import MARGINAL_MEANS, IndexOptions, most_places, moves_with_year
from .case import expected, literals, write_table
from .levels import Levels


def role_values(model: Model) -> pd.DataFrame:
    """0 is catchability, 1 is density, and 2 is density that changes by year."""
    codes = [role.is_density + role.by_year for role in model.roles.values()]
    return expected("role", codes, list(model.roles), relative=0)


class PopulationSettings:
    def __init__(
        self, model: Model, options: IndexOptions | None, aliases: Mapping[str, str]
    ) -> None:
        self.model, self.options, self.aliases = model, options or IndexOptions(), aliases
        self.roles, frame = model.spec.roles, model.data.frame
        self.covariates = covariates_of(model.spec.formulas.values(), self.roles.records)
        bases = dict.fromkeys(c.base for c in self.covariates if not self.roles.is_position(c))
        self.bases = {name: f"b{i}" for i, name in enumerate(bases, 1)}
        self.names = {f"role_{aliases[c.column]}": (c.column, "") for c in self.covariates}
        # R reads these as values, since the index sets them and not what they are computed from.
        self.set_columns = set(moves_with_year(model, options)[1:] if options else ())
        if self.options.average == MARGINAL_MEANS:
            variables = (v for v in model.spec.all_variables if not v.follows_year)
            self.set_columns |= {v.column for v in variables if not inputs_of(v, frame)}

    def columns(self) -> dict[str, Array]:
        """For the fitted records: the declared density covariates, which may change by year."""
        frame, declared = self.model.data.frame, self.roles.declared
        names = (c.base for c in self.covariates if declared(c) == "density")
        return {self.bases[name]: _numbers(frame[name]) for name in names if name in self.bases}

    def role_settings(self, folder: Path) -> dict[str, object]:
        evidence = self.roles.sample
        unsettled = [c for c in self.covariates if {"other", "density"} & set(self._origins(c))]
        if has_evidence := bool(unsettled) and not evidence.empty:
            write_table(folder, "covariates", pd.DataFrame(self._table(evidence, unsettled)))
        return {
            "covariates": {self.aliases[c.column]: self._described(c) for c in self.covariates},
            "all_declared": self.roles.is_complete,
            "has_evidence": has_evidence,
        }

    def write(self, folder: Path, factors: Mapping[str, Levels]) -> dict[str, str]:
        # Only what is computed from a chosen value, such as its logarithm, is taken from Python.
        held, at = held_values(self.model, self.options.at), self.options.at
        held |= {name: at[name] for name in held if name in at}
        chosen = {c: _code(factors[c], v) if c in factors else v for c, v in held.items()}
        given = {fold(name): size for name, size in (self.options.area_weights or {}).items()}
        sizes = {
            self.aliases[column]: {
                "level": list(map(float, of.by_name)),
                "size": [given.get(fold(level), np.nan) for level in of.levels],
            }
            for column, of in factors.items()
            if given and any(fold(level) in given for level in of.levels)
        }
        settings = {
            "factors": [self.aliases[column] for column in factors],
            "at": {self.aliases[c]: value for c, value in chosen.items()},
            "sizes": sizes,
            "marginal": self.options.average == MARGINAL_MEANS,
            "most_places": most_places(self.model, self.model.roles),
        }
        return literals(self.role_settings(folder) | settings)

    def _described(self, covariate: ModelCovariate) -> dict[str, object]:
        by_year = self.roles.listed_by_year(covariate)
        return {
            "base": self.bases.get(covariate.base, "none"),
            "factor": covariate.is_factor,
            "declared": self.roles.declared(covariate),
            "origins": self._origins(covariate),
            "named": covariate.is_named_place,
        } | ({} if by_year is None else {"by_year": by_year})

    def _origins(self, covariate: ModelCovariate) -> list[str]:
        def role(name: str) -> str:
            if name in self.roles.axes or name in ROLES:
                return name if name in ROLES else "lat"
            if name.startswith("("):  # a season or duration that is computed from the date
                return "time"
            return "density" if name in self.roles.density else "other"

        return sorted(map(role, covariate.origins))

    def _table(self, records: pd.DataFrame, covariates: list[ModelCovariate]) -> dict[str, Array]:
        pairs = [(name, f"where_{name}") for name in ("vessel", "rectangle", "area")]
        pairs += [("month" if "month" in records else "quarter", "where_season")]
        pairs += [(c.base, self.bases[c.base]) for c in covariates if c.base in self.bases]
        found = {alias: _numbers(records[name]) for name, alias in pairs if name in records}
        if all(name in records and records[name].dtype.kind in "iuf" for name in self.roles.axes):
            # The rules need only the order of the positions, which does not reveal any fishing
            # ground.
            ranks = (records[name].rank().to_numpy() for name in self.roles.axes)
            found |= dict(zip(("where_x", "where_y"), ranks, strict=True))
        return found | {"year": records["year"].to_numpy(dtype=float)}


def _code(levels: Levels, given: object) -> float:
    codes = {fold(label(level)): name for name, level in levels.by_name.items()}
    return float(codes[fold(label(given))])


def _numbers(column: pd.Series) -> Array:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float)
    codes = encode(column)[0]
    return np.where(codes < 0, np.nan, codes + 1)
