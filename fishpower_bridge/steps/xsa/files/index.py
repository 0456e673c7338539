"""The index file, which lists a stock's other files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from ....config.keys import keys_of
from ....errors import InputError, listing, quoted
from ....formats.lowestoft.read import is_tuning_file
from ....reading.source import Source
from ..settings import StockFiles, Xsa
from .file import StockFile, in_any_case, read_stock_file, text_lines

# A role's type code is also its place in the list, where the VPA suite looks for it.
CODES = {
    "catch_numbers": 2,
    "stock_weights": 4,
    "m": 5,
    "maturity": 6,
    "f_before_spawning": 7,
    "m_before_spawning": 8,
}
LARGEST = {"m": 10, "maturity": 1, "f_before_spawning": 1, "m_before_spawning": 1}
# FLR adds discards and total catch, under these codes and in these places of sixteen.
_DISCARDS, _TOTAL = 22, 25
_FLR_PLACES = {_DISCARDS: 12, _TOTAL: 15}
_FLR_LENGTH = 16


def locate(settings: Xsa, notes: list[str]) -> Xsa:
    """The settings with every file named by role, as it is spelt on disk."""
    named = {}
    for key in keys_of(StockFiles):
        if given := getattr(settings.files, key.name):
            many = isinstance(given, tuple)
            named[key.name] = tuple(map(in_any_case, given)) if many else in_any_case(given)
    if settings.index_file is None:
        return replace(settings, files=StockFiles(**named))  # type: ignore[arg-type]
    index = in_any_case(settings.index_file)
    files = replace(_read_index(index, set(named), notes), **named)  # type: ignore[arg-type]
    return replace(settings, index_file=index, files=files)


def _read_index(index: Source, named: set[str], notes: list[str]) -> StockFiles:
    """The files for the roles that are not `named` already."""
    listed = _listed(index)
    tuning, files, faults = None, {}, {}
    for place, source in listed.items():
        if is_tuning_file(source.path, source.file):
            tuning = tuning or source
            continue
        try:
            files[place] = read_stock_file(source)
        except InputError as error:
            faults[place] = error
    places = _places(index.file, files, named, notes)
    if _TOTAL not in places and len(listed) == _FLR_LENGTH:
        places = _FLR_PLACES | places
    roles: dict[str, object] = {}
    for role, code in CODES.items():
        if role in named:
            continue
        if (place := places[code]) not in files:
            cause = faults.get(place, f"{index.file} lists no file for {role}.")
            raise InputError(f"{cause} Under [xsa], files = {{ {role} = ... }} overrides the list.")
        roles[role] = listed[place]
    if "catch_numbers" in roles:
        roles["catch_numbers"] = tuple(listed[place] for place in _catch(places, files, notes))
        unread = [listed[p].file for p in faults if p > max(CODES.values())]
        if unread and (tuning or len(listed) >= _FLR_LENGTH):
            notes.append(
                f"{index.file} lists {quoted(unread)}, which cannot be read. If discards are "
                "among them, the catch lacks them: name its files as catch_numbers."
            )
    return StockFiles(**roles, tuning=tuning)  # type: ignore[arg-type]


def _listed(index: Source) -> dict[int, Source]:
    """The listed files, by position. Stars stand for an absent file."""
    lines = [line.strip(" \t,;\"'\x1a") for line in text_lines(index)[1:]]
    sex, *names = [line for line in lines if line and not line.startswith("#")] or [""]
    if not (sex[:1].isdecimal() and len(sex.split()) == 1 and names):
        raise InputError(
            f"{index.file}: expected a title, the sex code and then a file's name on each line. "
            "Check that this is the stock's index file."
        )
    folder, listed = PurePosixPath(index.file.replace("\\", "/")).parent, {}
    for place, name in enumerate(names, 1):
        if name.strip("*"):
            # The list may hold paths from its author's computer, or a remark after the name.
            path = PurePosixPath(name.replace("\\", "/"))
            guesses = (path, path.name, PurePosixPath(str(path).split()[0]).name)
            tried = [in_any_case(replace(index, file=str(folder / guess))) for guess in guesses]
            listed[place] = next((source for source in tried if source.path.is_file()), tried[0])
    return listed


def _places(
    name: str, files: Mapping[int, StockFile], named: set[str], notes: list[str]
) -> dict[int, int]:
    """Where each code's file is. FLR uses the codes and the VPA suite the order, so real lists have
    either one wrong.
    """
    codes = [file.code for file in files.values()]
    by_code = {int(f.code): p for p, f in files.items() if codes.count(f.code) == 1 and f.code > 0}
    in_order = {code: code for code in CODES.values()}
    needed = {role: code for role, code in CODES.items() if role not in named}
    extras = {c: by_code[c] for c in _FLR_PLACES if c in by_code and files[by_code[c]].by_age}
    if all(by_code.get(code, code) == code for code in needed.values()):
        return in_order | extras

    def fits(places: Mapping[int, int]) -> bool:
        return all(_could_be(role, files.get(places.get(code, 0))) for role, code in needed.items())

    if fits(by_code) == fits(in_order):
        raise InputError(
            f"{name}: its order and the files' own type codes disagree on which file is which. "
            f"Name them under [xsa], as files with {listing(needed)}."
        )
    if fits(by_code):
        return in_order | {code: by_code[code] for code in needed.values()} | extras
    notes.append(
        f"{name}: the files' type codes do not fit their numbers, so they are taken in the order "
        "of the list. Check their roles in the report's methods."
    )
    return in_order | extras


def _could_be(role: str, file: StockFile | None) -> bool:
    if file is None or (role == "catch_numbers" and not (file.by_year and file.by_age)):
        return False
    most = file.values.max(axis=None)
    return most <= LARGEST.get(role, np.inf) and (most > 0 or role.endswith("spawning"))


def _catch(
    places: Mapping[int, int], files: Mapping[int, StockFile], notes: list[str]
) -> list[int]:
    """The total catch where there is one, and otherwise landings and any discards."""
    landings = places[CODES["catch_numbers"]]
    discards, total = (
        [places[code]] if _could_be("catch_numbers", files.get(places.get(code, 0))) else []
        for code in (_DISCARDS, _TOTAL)
    )
    parts = [landings, *discards]
    if total and discards:
        summed = files[landings].values + files[discards[0]].values
        if ((summed - files[total[0]].values).abs().sum() > 0.01 * summed.sum()).any():
            notes.append(
                f"The catch is {files[total[0]].name}, which is not the sum of "
                f"{listing(files[place].name for place in parts)}. To use those, name them as "
                "catch_numbers."
            )
    return total or parts
