"""Which fleets tune the stock, and over which years and ages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ....errors import InputError, blaming, year_spans
from ....formats.lowestoft.fleet import Fleet
from ....formats.lowestoft.forms import FleetForms
from ....formats.lowestoft.read import TuningFile, read_tuning
from ..names import BASE
from ..scenarios import Fleets
from ..settings import FleetChoice, Xsa
from ..stock import Index

_FORMS = {BASE: "nominal", "standardised": "standardised", "corrected": "corrected"}
_Choices = dict[int, FleetChoice | None]  # by position in the tuning file


def choose_fleets(settings: Xsa, analysed: Sequence[FleetForms], notes: list[str]) -> Fleets:
    """Choose the tuning fleets. The `analysed` ones replace [xsa] fleet, or join the rest."""
    file = None
    if source := settings.files.tuning:
        file = read_tuning(source.path, source.file)
        notes += file.warnings
    elif not analysed:
        raise InputError('[xsa] has no tuning file. Name it, as files = { tuning = "tun.dat" }.')
    known = _Known(file, [forms.nominal for forms in analysed])
    chosen = _chosen(settings, known, notes)
    with blaming("[xsa] fleet"):
        named = list(dict.fromkeys(map(known.find, settings.named_fleets)))
    if analysed:
        choices = _in_place_of(named, known, chosen, notes)
        versions = {
            scenario: [
                _index(getattr(a, form), c, notes) for a, c in zip(analysed, choices, strict=True)
            ]
            for scenario, form in _FORMS.items()
        }
    elif named:
        versions = {BASE: [_studied(known.fleets[at], at, chosen, notes) for at in named]}
    elif settings.creep:
        raise InputError("[xsa] creep needs fleet: name the fleet whose effort creeps.")
    else:
        versions = {}
    others = {at: _index(known.fleets[at], choice, notes) for at, choice in chosen.items()}
    return Fleets(_told_apart(others, versions.get(BASE, ())), versions)


def _studied(fleet: Fleet, position: int, chosen: _Choices, notes: list[str]) -> Index:
    """Take a fleet of the tuning file out of `chosen`."""
    if position not in chosen:
        raise InputError(f"[xsa] fleet '{fleet.label}' does not tune the stock. Add it to fleets.")
    if fleet.has_constant_effort:
        notes.append(
            f"The effort of '{fleet.label}' is constant, which suggests that it is an index "
            "already. Check that it was not corrected for creep before."
        )
    return _index(fleet, chosen.pop(position), notes)


def _in_place_of(
    named: Sequence[int], known: "_Known", chosen: _Choices, notes: list[str]
) -> list[FleetChoice | None]:
    """Take the `named` fleets out of `chosen`, and return each analysed fleet's years and ages."""
    replaced = {at: chosen.pop(at, None) for at in named if at < len(known.fleets)}
    choices, inherited = [], set()
    for position, fleet in enumerate(known.analysed, len(known.fleets)):
        is_only = len(known.analysed) == len(replaced) == 1
        twins = [at for at in replaced if is_only or _is_same_fleet(fleet, known.fleets[at])]
        _check_analysed(fleet, twins, known, list(chosen), notes)
        choices.append(chosen.pop(position, replaced[twins[0]] if twins else None))
        inherited |= set(twins)
    for at, choice in replaced.items():
        if at not in inherited and choice and (choice.ages or choice.years):
            raise InputError(
                f"[xsa] fleets restricts the years or ages of '{choice.name}', and it is not "
                "clear which of the run's fleets replaces it. Give those ranges under that "
                "fleet's name."
            )
    return choices


def _told_apart(others: dict[int, Index], studied: Sequence[Index]) -> list[Index]:
    """Add its number in the tuning file to the name of each fleet that shares one."""
    names = [index.name for index in (*others.values(), *studied)]
    return [
        replace(index, name=f"{index.name} ({at + 1})") if names.count(index.name) > 1 else index
        for at, index in others.items()
    ]


@dataclass(frozen=True)
class _Known:
    """The fleets that the settings may name: the tuning file's, then the analysed ones."""

    file: TuningFile | None
    analysed: Sequence[Fleet]

    @property
    def fleets(self) -> Sequence[Fleet]:
        return self.file.fleets if self.file else ()

    def find(self, name: str) -> int:
        every = [*self.fleets, *self.analysed]
        position = next((i for i, fleet in enumerate(every) if fleet.is_called(name)), -1)
        if position >= len(self.fleets):
            return position
        if self.file is None:
            raise InputError(f"there is no tuning file to find '{name}' in. Name it under files.")
        return self.file.find(name)


def _chosen(settings: Xsa, known: _Known, notes: list[str]) -> _Choices:
    """The chosen fleets' settings, by their positions in the tuning file."""
    chosen: _Choices = {}
    for choice in settings.fleets or ():
        with blaming("[xsa] fleets"):
            if (position := known.find(choice.name)) in chosen:
                raise InputError(f"'{choice.name}' is listed twice. Remove one.")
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
    analysed: Fleet, replaced: list[int], known: _Known, chosen: list[int], notes: list[str]
) -> None:
    for position, fleet in enumerate(known.fleets):
        if position in replaced and fleet.timing != analysed.timing:
            notes.append(
                f"'{fleet.name}' has the timing {list(fleet.timing)}, and the fleet that replaces "
                f"it {list(analysed.timing)}. Set [tuning] timing if they should agree."
            )
        if position in chosen and _is_same_fleet(analysed, fleet):
            raise InputError(
                f"The run's fleet '{analysed.label}' has the name or the catch at age of "
                f"'{fleet.name}' in the tuning file, and would count twice. To replace it, set "
                f'[xsa] fleet = "{fleet.name}", or add it to that list.'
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
