"""[fleets.NAME], lists of species and split_at: one analysis file as an analysis for each fleet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations, pairwise, takewhile
from typing import Any

from ..arrays import label
from ..errors import InputError, listing, quoted
from ..models.formula.response import rate_of
from ..reading.cells import header_key
from ..steps.registry import STEPS
from .analysis import Analysis
from .formulas import made_from

Raw = dict[str, Any]

# What a fleet cannot override, because the run has only one of it.
STOCK_SECTIONS = frozenset(
    {"name", "fleets", "report", "r_check"}
    | {step.section for step in STEPS if step.scope == "stock" and not step.also_per_fleet}
)
# Sections that mean nothing without a model of the fleet's CPUE, and so bring the default one.
NEED_A_MODEL = frozenset(
    {"models"}
    | {s.section for s in STEPS if s.settings and s.scope == "fleet" and "index" in s.needs}
)
_STOCK_KEYS = (("export", "formats"), ("tuning", "missing"))
_SPECIES_KEYS = (("data", "target"), ("columns", "catch"))
_OF_ONE_SPECIES = (("ages",), ("power", "abundance"), ("partial_f", "assessment"))


def of_stock(sections: Raw) -> Raw:
    """The settings that all the fleets share. Each fleet records the rest for itself."""
    shared = {key: value for key, value in sections.items() if key in STOCK_SECTIONS}
    for section, key in _STOCK_KEYS:
        if _has(sections, section, key):
            shared[section] = {key: sections[section][key]}
    return shared


def declared_fleets(raw: Raw) -> Iterator[tuple[str, str, Raw]]:
    """Each fleet's name under [fleets], its species if there is a list, and its sections."""
    shared = {key: value for key, value in raw.items() if key != "fleets"}
    fleets = raw.get("fleets", {"": {}})
    if not (isinstance(fleets, dict) and fleets):
        raise InputError("[fleets] needs a section for each fleet, as [fleets.Longline].")
    if "fleets" in raw and isinstance(raw.get("data"), dict) and "by" in raw["data"]:
        raise InputError(
            "[data] by cannot be used together with [fleets], because it would divide every fleet "
            "again. Remove it and give each fleet its own data.where. To divide only one fleet, "
            "set data.by under that fleet."
        )
    for name, overrides in raw.get("fleets", {}).items():
        _check_overrides(name, overrides)
        _check_no_model(name, shared, overrides)
    _check_numbers(shared, fleets)
    for name, overrides in fleets.items():
        own = _overridden(shared, overrides)
        if own.keys() & {"model", *NEED_A_MODEL}:  # `export = false` leaves the stock its formats
            own = of_stock(shared) | own
        for species, sections in _by_species(own):
            yield name.strip(), species, sections


def _check_overrides(name: str, overrides: object) -> None:
    if not name.strip():
        raise InputError("a fleet under [fleets] has no name. Write it as [fleets.Longline].")
    if not isinstance(overrides, dict):
        raise InputError(f"[fleets] {name} must be a section, as [fleets.{name}].")
    keys = [*(STOCK_SECTIONS & overrides.keys())]
    keys += [f"{section}.{key}" for section, key in _STOCK_KEYS if _has(overrides, section, key)]
    if keys:
        raise InputError(
            f"[fleets.{name}] cannot set {min(keys)}, because all the fleets share it. Set it "
            "once, outside [fleets]."
        )


def _check_no_model(name: str, shared: Raw, overrides: Raw) -> None:
    needy = NEED_A_MODEL & _overridden(shared, overrides).keys()
    if needy and overrides.get("model") is False:
        raise InputError(
            f"[fleets.{name}] has model = false, and [{min(needy)}] needs a model. Set "
            f"{min(needy)} = false for this fleet too, or give it a model."
        )


def _check_numbers(shared: Raw, fleets: Mapping[str, Raw]) -> None:
    """Fleets that inherit one number are numbered in turn, which must not displace a chosen one."""
    exports = {name: _overridden(shared, own).get("export") for name, own in fleets.items()}
    numbers = {
        name: export.get("fleet_number", 1) if isinstance(export, dict) else 1
        for name, export in exports.items()
    }
    for name, overrides in fleets.items():
        before = takewhile(name.__ne__, fleets)
        taken = [other for other in before if numbers[other] == numbers[name]]
        if taken and _has(overrides, "export", "fleet_number"):
            raise InputError(
                f"[fleets.{name}] export.fleet_number is {numbers[name]}, which is also the number "
                f"of '{taken[0]}'. Give each fleet its own export.fleet_number."
            )


def _has(raw: Raw, section: str, *keys: str) -> bool:
    return isinstance(raw.get(section), dict) and raw[section].keys() >= set(keys)


def _overridden(shared: Raw, overrides: Raw, depth: int = 1) -> Raw:
    """A key replaces the inherited one whole. `false` removes an inherited key or section."""
    merged = dict(shared)
    for key, value in overrides.items():
        inherited = shared.get(key)
        if value is False and key in shared and not isinstance(inherited, bool):
            del merged[key]
        elif depth and isinstance(value, dict) and isinstance(inherited, dict):
            # [models] holds sections, and not keys.
            merged[key] = _overridden(inherited, value, depth - (key != "models"))
        else:
            merged[key] = value
    return merged


def _by_species(raw: Raw) -> Iterator[tuple[str, Raw]]:
    lists = [(s, k) for s, k in _SPECIES_KEYS if _has(raw, s, k) and isinstance(raw[s][k], list)]
    if not lists:
        yield "", raw
        return
    if len(lists) > 1:
        raise InputError("[data] target and [columns] catch are both lists. Keep one of the lists.")
    ((section, key),) = lists
    names = [label(name).strip() for name in raw[section][key]]
    if not all(names) or len({name.casefold() for name in names}) < max(len(names), 1):
        raise InputError(f"[{section}] {key} must list at least one species, and each only once.")
    for name, value in zip(names, raw[section][key], strict=True):
        yield name, raw | {section: raw[section] | {key: value}}


def check_species(analysis: Analysis) -> None:
    """A formula that names one species' column would fit that column for every species."""
    for model in filter(None, [analysis.model, *analysis.models.values()]):
        rate = rate_of(model.formula) if model.formula else None
        if rate and not {"catch", "cpue"} & set(rate.amount.columns):
            raise InputError(
                f"the formula fits {rate.amount} for every species in the list. Write catch in its "
                "place, or leave out the left side of the formula."
            )


def check_names_hidden(analysis: Analysis) -> None:
    by, telling = analysis.data.by, {"vessel", *made_from("vessel", analysis)}
    if by and analysis.report.anonymise and header_key(by) in telling:
        raise InputError(
            f"[data] by would name each fleet after its {by}, which [report] anonymise hides. "
            "Remove one of them, or name the fleets under [fleets.NAME]."
        )


def in_periods(analysis: Analysis) -> Iterator[Analysis]:
    """A fleet's series before and after each change in catchability, each with its own fit."""
    if not (model := analysis.model) or not model.split_at:
        yield analysis
        return
    for first, after in pairwise([None, *sorted(set(model.split_at)), None]):
        data = replace(analysis.data, _years=(first, after))
        has_base = model.base_year is not None and data.covers(model.base_year)
        part = replace(
            model,
            base_year=model.base_year if has_base else None,
            drop_last_years=0 if after else model.drop_last_years,
        )
        yield replace(analysis, name=f"{analysis.name} {data.span}", data=data, model=part)


def check_apart(fleets: Sequence[Analysis]) -> None:
    """Reject inputs that describe one fleet or one species, if several would inherit them."""
    for one, other in combinations(fleets, 2):
        names = quoted([one.name, other.name])
        numbers = [(f.tuning.catch_at_age, f.tuning.fleet) for f in (one, other)]
        if one.tuning.catch_at_age and numbers[0] == numbers[1] and one.data.overlaps(other.data):
            raise InputError(
                f"{names} would share one [tuning] catch_at_age. Name the fleets under "
                "[fleets.NAME], and give each its own tuning.catch_at_age or tuning.fleet."
            )
        if one._species == other._species or not (one._species and other._species):
            continue
        if one.report.landings:
            raise InputError(
                f"{names} are different species, and would share [report] landings. Remove it."
            )
        if shared := _shared_inputs(one, other):
            raise InputError(
                f"{names} are different species, and would share {_titles(shared)}. Name them "
                "under [fleets.NAME], and give each its own."
            )


def notes_on_species(raw: Raw, fleets: Iterable[Analysis]) -> Iterator[str]:
    """Named fleets declare no species, so an input that they inherit may be of the wrong one.

    Two catches of one logbook may also be one species, as its weight and its numbers are. Two
    logbooks may call one species differently, so their columns show nothing.
    """
    doubtful = defaultdict[str, dict[str, str]](dict)
    for one, other in combinations(fleets, 2):
        catches = {fleet.name: _catch_of(fleet) for fleet in (one, other)}
        if one.data.file != other.data.file or len({*map(header_key, catches.values())}) == 1:
            continue
        if inherited := [path for path in _shared_inputs(one, other) if _has(raw, *path)]:
            doubtful[_titles(inherited)] |= catches
    for titles, catches in doubtful.items():
        yield (
            f"{quoted(catches)} take different catches from one logbook "
            f"({listing(dict.fromkeys(catches.values()))}), and inherit the same {titles}. That is "
            "wrong if they are different species. Move the setting under each [fleets.NAME], with "
            "the same value only if they are one species."
        )


def _catch_of(fleet: Analysis) -> str:
    column = fleet._measures.catch or fleet.columns.get("catch") or fleet.columns.get("cpue")
    name = str(column or "catch")
    return fleet.data.target or str(fleet.derive.get(name, name))


def _shared_inputs(one: Analysis, other: Analysis) -> list[tuple[str, ...]]:
    """Of the settings that describe one species, those that are the same for both fleets."""

    def setting(fleet: Analysis, path: tuple[str, ...]) -> object:
        return reduce(lambda section, key: section and getattr(section, key), path, fleet)

    return [p for p in _OF_ONE_SPECIES if setting(one, p) and setting(one, p) == setting(other, p)]


def _titles(paths: Iterable[tuple[str, ...]]) -> str:
    return listing(" ".join([f"[{section}]", *keys]) for section, *keys in paths)
