"""From each record's catches to its tactic, its scores or its selection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...arrays import Array, encode
from ...rbridge.case import Question, expected, write_columns, write_settings
from .clusters import Clusters
from .components import Components
from .composition import unit_columns
from .habitat import SOFTENING, Habitat
from .method import NO_OTHER_CATCH, Tactics
from .selection import LEFT_OUT, SELECTED, TACTIC
from .settings import Targeting

_CHECKED = {
    "cluster": "each record's nearest centre",
    "pca": "the principal components",
    "stephens-maccall": "the logistic regression and its selection",
}


@dataclass(frozen=True)
class TargetingCase:
    frame: pd.DataFrame
    species: Sequence[str]  # the rare ones too
    settings: Targeting
    result: Tactics

    def ask(self, folder: Path, may_subset: bool) -> Question:
        frame, settings, estimate = self.frame, self.settings, self.result.estimate
        catches = {f"s{i}": frame[name].to_numpy() for i, name in enumerate(self.species, 1)}
        keys = {f"key_{name}": encode(frame[name])[0] for name in unit_columns(frame, settings.by)}
        measured = {name: frame[name].to_numpy(dtype=float) for name in ("catch", "effort", "year")}
        write_columns(folder, "records", catches | keys | measured | self._delivered())
        write_settings(
            folder,
            method=settings.method,
            species=list(catches),
            keys=list(keys),
            min_occurrence=settings.min_occurrence,
            centres=estimate.centres.ravel() if isinstance(estimate, Clusters) else None,
            components=settings.components,
            threshold=settings.threshold,
            softening=SOFTENING,
        )
        return Question(
            "targeting.R",
            pd.concat(self._values()),
            checked=["the composition", _CHECKED[settings.method]],
            unverified=["the search for the tactics' centres"] * isinstance(estimate, Clusters),
            model="model",
            names={f"s{i}": (name, "") for i, name in enumerate(self.species, 1)},
        )

    def _delivered(self) -> dict[str, Array]:
        """The columns that the models were given. R counts the records at which its own differ."""
        columns, estimate = self.result.columns, self.result.estimate
        if isinstance(estimate, Components):
            return {name: np.asarray(columns[name]) for name in estimate.names}
        groups = pd.Series(columns[SELECTED if isinstance(estimate, Habitat) else TACTIC])
        return {"group": groups.map(_group, na_action="ignore").to_numpy(dtype=float)}

    def _values(self) -> Iterator[pd.DataFrame]:
        result, estimate = self.result, self.result.estimate
        species = result.targeting_species
        used = species[species["used"]]
        yield expected("occurrence", species["occurrence"], species["species"])
        yield expected("records_that_differ", 0, relative=0)
        if (table := result.tactic_composition) is not None:
            items = [f"{s}:{_group(t)}" for s, t in table[["species", TACTIC]].to_numpy()]
            yield expected("species_share", table["share"], items, absolute=1e-12)
        if (table := result.tactic_effort) is not None:
            table = table[table["effort"] > 0]
            items = [f"{year} {_group(t)}" for year, t in table[["year", TACTIC]].to_numpy()]
            yield expected("effort_share", table["effort_share"], items)
        if isinstance(estimate, Components):
            yield expected("eigenvalue", estimate.choice["eigenvalue"], estimate.choice["number"])
            for name in estimate.names:
                yield expected("loading", used[name], used["species"] + f":{name}", absolute=1e-6)
        if isinstance(estimate, Habitat):
            free = used.dropna()
            yield expected("log_odds", free["coefficient"], free["species"], absolute=1e-5)
            yield expected("threshold", estimate.threshold)


def _group(tactic: str) -> int:
    """As R numbers them."""
    return int({NO_OTHER_CATCH: 0, "selected": 1, LEFT_OUT: 2}.get(tactic, tactic))
