"""From the composition to a column for each record, and the tables that describe it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, listing
from ..result import Result
from .clusters import Clusters, find_clusters
from .components import Components, find_components
from .composition import Composition
from .habitat import Habitat, find_habitat
from .selection import LEFT_OUT, OTHER_CATCH, SELECTED, TACTIC
from .settings import Targeting

NO_OTHER_CATCH = "none"


@dataclass(frozen=True, kw_only=True, eq=False)
class Tactics(Result):
    targeting_species: pd.DataFrame
    targeting_number: pd.DataFrame | None = None
    targeting_scores: pd.DataFrame | None = None
    tactics: pd.DataFrame | None = None
    tactic_composition: pd.DataFrame | None = None
    tactic_effort: pd.DataFrame | None = None
    columns: dict[str, pd.Categorical | Array]  # a value for each record
    estimate: Clusters | Components | Habitat


def find_tactics(frame: pd.DataFrame, composition: Composition, settings: Targeting) -> Tactics:
    least = 1 if settings.method == "stephens-maccall" else 2
    if len(composition.species) < least:
        raise InputError(
            f"{settings.method} needs at least {least} other species that occur often enough, and "
            f"has {listing(composition.species) or 'none'}. List more as [data] species, or lower "
            "min_occurrence."
        )
    species = composition.occurrence.rename_axis("species").rename("occurrence").reset_index()
    species["used"] = species["species"].isin(composition.species)
    method = {"cluster": _by_cluster, "pca": _by_components, "stephens-maccall": _by_habitat}
    return method[settings.method](frame, composition, settings, species)


def _by_cluster(
    frame: pd.DataFrame, composition: Composition, settings: Targeting, species: pd.DataFrame
) -> Tactics:
    seed = 1 if settings.seed is None else settings.seed
    found = find_clusters(composition, settings.clusters, seed)
    names = [*(str(i + 1) for i in range(len(found.centres))), NO_OTHER_CATCH]
    tactic = _factor(composition, found.labels, names)
    return Tactics(
        targeting_species=species,
        targeting_number=found.choice,
        tactics=_summary(frame, tactic),
        tactic_composition=_mean_shares(composition, found.labels, names),
        tactic_effort=_effort_by_year(frame, tactic),
        columns={TACTIC: tactic},
        estimate=found,
    )


def _by_components(
    frame: pd.DataFrame, composition: Composition, settings: Targeting, species: pd.DataFrame
) -> Tactics:
    found = find_components(composition, settings.components)
    species.loc[species["used"], found.names] = found.loadings
    scores = {
        name: composition.by_record(values, np.nan)
        for name, values in zip(found.names, found.scores.T, strict=True)
    }
    other = _factor(composition, (~composition.has_catch).astype(int), ["some", NO_OTHER_CATCH])
    effort = _effort(frame).where(other == "some", 0)
    sums = pd.DataFrame(scores, frame.index).mul(effort, axis=0).groupby(_years(frame)).sum()
    means = sums.div(effort.groupby(_years(frame)).sum(), axis=0)
    return Tactics(
        targeting_species=species,
        targeting_number=found.choice,
        targeting_scores=means.reset_index(),
        # The factor keeps the records that have no composition from bending the smooths.
        columns={**scores, OTHER_CATCH: other},
        estimate=found,
    )


def _by_habitat(
    frame: pd.DataFrame, composition: Composition, settings: Targeting, species: pd.DataFrame
) -> Tactics:
    found = find_habitat(composition, settings.threshold)
    species.loc[species["used"], "coefficient"] = found.coefficients[1:]
    labels, names = (~found.selected).astype(int), ["selected", LEFT_OUT]
    group = _factor(composition, labels, names)
    return Tactics(
        targeting_species=species,
        tactics=_summary(frame, group),
        tactic_composition=_mean_shares(composition, labels, names),
        tactic_effort=_effort_by_year(frame, group),
        columns={SELECTED: group},
        estimate=found,
    )


def _factor(composition: Composition, labels: Array, names: list[str]) -> pd.Categorical:
    codes = composition.by_record(labels, -1)
    return pd.Categorical.from_codes(codes, names).remove_unused_categories()


def _effort(frame: pd.DataFrame) -> pd.Series:
    return frame["effort"].where(frame["effort"] > 0, 0)


def _years(frame: pd.DataFrame) -> pd.Series:
    return frame["year"].astype(int)


def _summary(frame: pd.DataFrame, tactic: pd.Categorical) -> pd.DataFrame:
    known = (frame["catch"] >= 0) & (frame["effort"] > 0)
    columns = {
        "n": 1,
        "effort": _effort(frame),
        "known": known,
        "zeros": known & (frame["catch"] == 0),
        "catch": frame["catch"].where(known),
        "paired_effort": frame["effort"].where(known),
    }
    sums = pd.DataFrame(columns).groupby(tactic).sum()
    table = sums[["n"]].assign(
        effort_share=sums["effort"] / sums["effort"].sum(),
        zero_share=sums["zeros"] / sums["known"],
        cpue=sums["catch"] / sums["paired_effort"],
    )
    return table.rename_axis(TACTIC).reset_index().astype({TACTIC: str})


def _mean_shares(composition: Composition, labels: Array, names: list[str]) -> pd.DataFrame:
    shares = pd.DataFrame(composition.shares, columns=pd.Index(composition.species, name="species"))
    means = shares.groupby(labels[composition.has_catch]).mean().rename(dict(enumerate(names)))
    return means.rename_axis(TACTIC).stack().rename("share").reset_index()


def _effort_by_year(frame: pd.DataFrame, tactic: pd.Categorical) -> pd.DataFrame:
    keys = [_years(frame), pd.Series(tactic, frame.index, name=TACTIC)]
    table = _effort(frame).groupby(keys, observed=False).agg(n="size", effort="sum")
    table["effort_share"] = table["effort"] / table["effort"].groupby("year").transform("sum")
    return table.reset_index().astype({TACTIC: str})
