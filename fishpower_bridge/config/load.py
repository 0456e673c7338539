"""Reading an analysis file into an `Analysis`."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, blaming, suggest
from ..expressions.tree import Node
from ..reading.text import LEGACY, decode, read_bytes
from ..roles import ROLES
from ..shell import at_home
from ..steps.index.r_families import with_family
from ..steps.index.settings import inherit
from ..steps.registry import STEPS
from .analysis import Analysis
from .constants import with_columns_over_constants
from .fleets import (
    NEED_A_MODEL,
    check_names_hidden,
    check_species,
    declared_fleets,
    notes_on_species,
)
from .formula_checks import check_formulas
from .formulas import Names, written_formula
from .mapping import as_toml
from .measures import Measures, settle_measures
from .reader import Reader

# Comments and 'literal strings' are matched too, so that quotes inside them are skipped.
_QUOTED = re.compile(r'''#.*|'[^'\n]*'|"([^"\n]*)"''')
_WINDOWS_PATH = re.compile(r".*\\.*\.[A-Za-z]{2,7}|([A-Za-z]:|\.\.?)\\.*")
_PATTERN = re.compile(r"\b(grepl|g?sub)\(")  # whose backslashes are its own
_NEED_NO_LOGBOOK = {s.section for s in STEPS if s.scope == "stock" and not s.needs}
_UNNAMED = "Fleet"
_GENERAL = {"name", "report", "r_check"}


def load_analysis(given: Path | Mapping[str, Any], data: object = None) -> Analysis:
    """Read an analysis file, or a mapping of its sections. `data` replaces [data] file."""
    if isinstance(given, Mapping):
        analysis = _read_stock({"name": _UNNAMED} | _with_data(given, data), Path())
        return replace(analysis, name=analysis.name.strip() or _UNNAMED)
    path = given
    text, encoding, _ = decode(read_bytes(path, path.name), path.name)
    raw = _parse_toml(text, path.name)
    with blaming(path.name):
        analysis = _read_stock({"name": path.stem} | _with_data(raw, data), path.parent)
    if encoding == LEGACY:
        note = f"{path.name} is not UTF-8 and was read as Windows-1252. Check its accents."
        analysis = replace(analysis, _notes=(*analysis._notes, note))
    # As `init` wrote in 0.1.0, which filled in the roles that it was unsure of.
    if guessed := re.findall(r"(?m)^(catch|effort) = .*# CHECK: no name suggested", text):
        note = (
            f"{path.name} still marks the {' and the '.join(guessed)} as a guess. Check "
            "[columns], then remove the # CHECK comment."
        )
        analysis = replace(analysis, _notes=(*analysis._notes, note))
    return replace(analysis, name=analysis.name.strip() or path.stem, _path=path)


def _with_data(sections: Mapping[str, Any], data: object) -> dict[str, Any]:
    section = sections.get("data")
    if data is None or not isinstance(section, Mapping | None):
        return as_toml(sections)
    if isinstance(data, str | os.PathLike):  # relative to the caller, not to the analysis file
        data = at_home(Path(data)).absolute()
    return as_toml({**sections, "data": {**(section or {}), "file": data}})


def _read_stock(raw: dict[str, Any], folder: Path) -> Analysis:
    """With several fleets, the sections that they share are those of the first with a model."""
    declared, fleets = list(declared_fleets(raw)), dict[str, Analysis]()
    for name, species, sections in declared:
        with blaming(f"[fleets.{name}]") if name else nullcontext():
            fleet = _read(sections, folder)
            check_names_hidden(fleet)
            if species and len(declared) > 1:
                check_species(fleet)
        stock_name, label = fleet.name, f"{name} {species}".strip()
        if label in fleets:
            raise InputError(f"two fleets are named '{label}'. Rename one.")
        fleets[label] = replace(fleet, name=label or stock_name, _label=label, _species=species)
    first = max(fleets.values(), key=lambda fleet: bool(fleet.model))
    _check_report(first)
    if len(fleets) == 1:
        return first
    notes = tuple(notes_on_species(raw, fleets.values()))
    return replace(first, name=stock_name, fleets=fleets, _notes=notes)


def _check_report(stock: Analysis) -> None:
    """Not for each fleet, since a fleet without a model cannot remove what all of them share."""
    if stock.report.previous and not stock.model:
        raise InputError("[report] previous compares two indices. Add [model], or remove previous.")
    if stock.report.landings and not stock.data.file:
        raise InputError("[report] landings needs a logbook. Add [data], or remove landings.")


def _read(raw: dict[str, Any], folder: Path) -> Analysis:
    if NEED_A_MODEL & raw.keys():
        raw.setdefault("model", {})
    raw = with_columns_over_constants(raw, folder)
    names, measures = _names(raw, folder)
    if "columns" in raw or names.roles:
        raw["columns"] = dict(names.roles)
    if "model" in raw:
        main = raw["model"] = with_family(raw["model"], "model", None, names)
        if isinstance(models := raw.get("models"), dict) and isinstance(main, dict):
            raw["models"] = {
                name: inherit(with_family(own, f"models.{name}", main, names), main)
                for name, own in models.items()
            }
    analysis = replace(Reader(folder, names).read(raw, Analysis, ""), _measures=measures)
    sections = raw.keys() - _GENERAL
    if not analysis.data.file and not (sections and sections <= _NEED_NO_LOGBOOK):
        raise InputError("there is no [data] section. `fishpower init FILE` writes an example.")
    check_formulas(analysis, names)
    return replace(analysis, data=analysis.data.with_shared_options())


def _names(raw: dict[str, Any], folder: Path) -> tuple[Names, Measures]:
    reader, columns = Reader(folder, Names()), raw.get("columns", {})
    roles = reader.read(columns, dict[str, str], "columns")
    for role in roles:
        if role not in (known := (*ROLES, "cpue")):
            raise InputError(f"[columns] has no role '{role}'. {suggest(role, known)}")
    if one_per_record := columns.get("effort") == 1:
        del roles["effort"]
    derive = reader.read(raw.get("derive", {}), dict[str, Node], "derive")
    formula = written_formula(raw.get("model"), "model", Names(roles, derive))
    formula = formula and Names(roles).resolved(formula)
    roles, measures = settle_measures(roles, one_per_record, formula)
    return Names(roles, derive), measures


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    text = _QUOTED.sub(_with_slashes, re.sub(r"\r\n?", "\n", text).replace("\xa0", " "))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        advice = 'Each line is key = value, with text in "straight quotes" and numbers like 0.5.'
        raise InputError(f"{name}: {error}, in: {line[:80]}\n{advice}") from None
    except RecursionError:
        raise InputError(f"{name}: its brackets are nested too deeply. Check them.") from None
    except ValueError:  # Python does not convert integers of thousands of digits
        raise InputError(f"{name}: a number has thousands of digits. Correct it.") from None


def _with_slashes(quoted: re.Match[str]) -> str:
    r"""In "data\new.csv" the backslash separates folders; TOML would read a line break."""
    path = quoted[1] or ""
    if not _WINDOWS_PATH.fullmatch(path) or _PATTERN.search(path):
        return quoted[0]
    # If every backslash is doubled, that is TOML's escape. Otherwise two begin a shared drive.
    is_escaped = "\\" not in path.replace("\\\\", "")
    return quoted[0].replace("\\\\" if is_escaped else "\\", "/")
