"""Which fleets tune the stock, and over which years and ages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ....errors import InputError, blaming, year_spans
from ....formats.lowestoft.fleet import Fleet
from ....formats.lowestoft.forms import FleetForms
from ....formats.lowestoft.read import TuningFile, read_tuning
from ..scenarios import BASE, Fleets
from ..settings import FleetChoice, Xsa
from ..stock import Index


def choose_fleets(settings: Xsa, analysed: FleetForms | None, notes: list[str]) -> Fleets:
    """Choose the tuning fleets. The `analysed` fleet replaces [xsa] fleet, or joins the rest."""
    file = None
    if source := settings.files.tuning:
        file = read_tuning(source.path, source.file)
        notes += file.warnings
    elif analysed is None:
        raise InputError('[xsa] has no tuning file. Name it, as files = { tuning = "tun.dat" }.')
    known = _Known(file, analysed.nominal if analysed else None)
    chosen = _chosen(settings, known, notes)
    with blaming("[xsa] fleet"):
        studied = None if settings.fleet is None else known.find(settings.fleet)
    if analysed:
        _check_analysed(analysed.nominal, studied, known, list(chosen), notes)
        inherited = chosen.pop(studied, None) if studied is not None else None
        choice = chosen.pop(known.analysed_position, inherited)
        forms = {
            BASE: analysed.nominal,
            "standardised": analysed.standardised,
            "corrected": analysed.corrected,
        }
        versions = {name: _index(fleet, choice, notes) for name, fleet in forms.items()}
    elif studied is None:
        if settings.creep:
            raise InputError("[xsa] creep needs fleet: name the fleet whose effort creeps.")
        versions = {}
    elif studied not in chosen:
        raise InputError(
            f"[xsa] fleet '{settings.fleet}' does not tune the stock. Add it to fleets."
        )
    else:
        versions = {BASE: _index(known.fleets[studied], chosen.pop(studied), notes)}
        if known.fleets[studied].has_constant_effort:
            notes.append(
                f"The effort of '{versions[BASE].name}' is constant, which suggests that it is an "
                "index already. Check that it was not corrected for creep before."
            )
    others = {at: _index(known.fleets[at], choice, notes) for at, choice in chosen.items()}
    return Fleets(_told_apart(others, versions.get(BASE)), versions)


def _told_apart(others: dict[int, Index], studied: Index | None) -> list[Index]:
    """Add its number in the tuning file to the name of each fleet that shares one."""
    names = [index.name for index in (*others.values(), studied) if index is not None]
    return [
        replace(index, name=f"{index.name} ({at + 1})") if names.count(index.name) > 1 else index
        for at, index in others.items()
    ]


@dataclass(frozen=True)
class _Known:
    """The fleets that the settings may name: the tuning file's, then the analysed fleet."""

    file: TuningFile | None
    analysed: Fleet | None

    @property
    def fleets(self) -> Sequence[Fleet]:
        return self.file.fleets if self.file else ()

    @property
    def analysed_position(self) -> int:
        return len(self.fleets)

    def find(self, name: str) -> int:
        is_analysed = self.analysed is not None and self.analysed.is_called(name)
        if is_analysed and not any(fleet.is_called(name) for fleet in self.fleets):
            return self.analysed_position
        if self.file is None:
            raise InputError(f"there is no tuning file to find '{name}' in. Name it under files.")
        return self.file.find(name)


def _chosen(settings: Xsa, known: _Known, notes: list[str]) -> dict[int, FleetChoice | None]:
    """The chosen fleets' settings, by their positions in the tuning file."""
    chosen: dict[int, FleetChoice | None] = {}
    for choice in settings.fleets or ():
        with blaming("[xsa] fleets"):
            if (position := known.find(choice.name)) in chosen:
                raise InputError(f"'{choice.name}' is there twice. Remove one.")
        chosen[position] = choice
    if settings.fleets is None and known.file:
        for position, fleet in enumerate(known.fleets[: known.file.declared]):
            if not fleet.is_biomass:
                chosen[position] = None
            else:
                notes.append(
                    f"'{fleet.name}' is a biomass index, which XSA cannot use. List the others "
                    "under [xsa] fleets."
                )
    return chosen


def _check_analysed(
    analysed: Fleet, replaced: int | None, known: _Known, chosen: list[int], notes: list[str]
) -> None:
    for position, fleet in enumerate(known.fleets):
        if position == replaced and fleet.timing != analysed.timing:
            notes.append(
                f"'{fleet.name}' has the timing {list(fleet.timing)}, and the fleet that replaces "
                f"it {list(analysed.timing)}. Set [tuning] timing if they should agree."
            )
        if position != replaced and position in chosen and _is_same_fleet(analysed, fleet):
            raise InputError(
                f"The run's fleet has the name or the catch at age of '{fleet.name}' in the tuning "
                f'file, and would count twice. To replace it, set [xsa] fleet = "{fleet.name}".'
            )


def _is_same_fleet(analysed: Fleet, other: Fleet) -> bool:
    mine, theirs = (pd.DataFrame(f.numbers, f.years, f.ages).stack() for f in (analysed, other))
    ratios = (mine[mine > 0] / theirs[theirs > 0]).dropna()
    return analysed.is_called(other.name) or (
        len(ratios) > 1 and ratios.std() < 1e-9 * ratios.mean()
    )


def _index(fleet: Fleet, choice: FleetChoice | None, notes: list[str]) -> Index:
    name = fleet.label
    if fleet.is_biomass:
        raise InputError(f"'{name}' is a biomass index, and XSA needs ages. Leave it out of [xsa].")
    if not 0 <= fleet.timing[0] <= fleet.timing[1] <= 1:
        raise InputError(
            f"'{name}' has the timing {list(fleet.timing)}. Give its start and end as fractions of "
            "the year, from 0 to 1."
        )
    cpue = pd.DataFrame(fleet.index, fleet.years, fleet.ages)
    for axis, key in enumerate(("years", "ages")):
        if not (limits := getattr(choice, key, None)):
            continue
        has = cpue.axes[axis]
        kept = (has >= limits[0]) & (has <= limits[1])
        told = (
            f"[xsa] fleets asks '{name}' for the {key} {list(limits)}, and it has {year_spans(has)}"
        )
        if not kept.any():
            raise InputError(f"{told}. Correct them.")
        if kept.sum() <= limits[1] - limits[0]:
            notes.append(f"{told}. Check them.")
        # The years stay, so that conversion factors cover all that the tuning file has.
        cpue = cpue.loc[:, kept] if axis else cpue.where(pd.Series(kept, has), axis=0)
    return Index(name, fleet.timing, cpue)
