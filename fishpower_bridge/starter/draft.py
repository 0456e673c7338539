"""A first, commented analysis file for a logbook."""

import json
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, quoted
from ..logbook.columns.sea_days import DAYS_AT_SEA
from ..logbook.columns.typed import Columns
from ..logbook.guess import HEADER_WORDS, Guess, guess_roles
from ..logbook.shapes.long import Species, undeclared_species
from ..logbook.vocabulary import ENGINE_POWER, is_called
from ..reading.read import read_table
from ..reading.source import Source
from ..reading.table import Table
from ..resources import resource
from ..shell import pasteable
from .default_model import ROLES, default_model
from .review import review


@dataclass(frozen=True)
class Starter:
    text: str
    missing: list[str]  # what the user must fill in before it runs


def starter(
    data_file: Path, target: Path, options: dict[str, Any], given: dict[str, str], notes: list[str]
) -> Starter:
    """Draft an analysis file. `given` holds any catch, effort and target that the user named."""
    source = Source(file=str(data_file), _is_logbook=True, _is_command=True, **options)
    named = {role: name for role, name in given.items() if role != "target"}
    table = read_table(source, [*HEADER_WORDS, *named.values()], notes)
    guess = guess_roles(table, {role: _header(table, role, name) for role, name in named.items()})
    if guess.species and _has_unclear_dates(table, guess):
        options = options | {"date_order": "dmy"}  # as EFLALO lays down
        table = replace(table, source=replace(source, date_order="dmy"))
    columns = Columns([table], guess.roles, notes)
    notes += guess.notes
    notes += [_open_note(role, likely) for role, likely in guess.open.items()]
    shape = _shape(columns, guess, given.get("target"), notes)
    model = default_model(_codes(columns))
    notes += [f"The formula leaves out {name}: {why}." for name, why in model.left_out.items()]
    notes += [
        f"The formula has the random effect (1 | {name}), because {why}. If later {name}s are "
        "more efficient, that is partly mistaken for a rise in abundance. To check, compare it "
        f"with {name} as a fixed effect, under [models.plain]."
        for name, why in model.not_fixed.items()
    ]
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    # A JSON string is a TOML string too.
    environment.filters["toml"] = lambda text: json.dumps(text, ensure_ascii=False)
    template = environment.from_string((resource("templates") / "starter.toml").read_text("utf-8"))
    render = partial(
        template.render,
        name=data_file.name.split(".")[0],
        file=_relative(data_file, target.parent).as_posix(),
        command=f"fishpower run {pasteable(target.name)} -o results",
        options=options,
        guess=guess,
        power=next((name for name in guess.unused if is_called(name, ENGINE_POWER)), None),
        model=model,
        **shape,
    )
    no_target = shape["species_column"] and not shape["target"]
    if missing := [*guess.open, *["target"] * bool(no_target)]:
        return Starter(render(), missing)
    omitted = review(render(), data_file, guess.unused, notes)
    return Starter(render(omitted=omitted), [])


def _header(table: Table, role: str, name: str) -> str:
    if role == "effort" and name in ("1", DAYS_AT_SEA) and not table.has(name):
        return name
    numbers, words = table.numeric_counts(name, np.ones(len(table), dtype=bool))
    if numbers <= words:
        raise InputError(f"{table.name}: column {name} does not hold numbers. Check --{role}.")
    return table.header[table.find(name) or 0]


def _relative(file: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(file, folder))
    except ValueError:  # on another Windows drive
        return file.resolve()


def _has_unclear_dates(table: Table, guess: Guess) -> bool:
    try:
        for role, name in guess.roles.items():
            if role.endswith("date"):
                table.dates(name)
    except InputError:
        return True
    return False


def _open_note(role: str, likely: list[str]) -> str:
    flag = "" if role == "year" else f", or run init with --{role} COLUMN"
    could_be = f"It could be {quoted(likely, last='or')}." if likely else "No column looks like it."
    return f"The {role} column was not identified. {could_be} Name it under [columns]{flag}."


def _shape(columns: Columns, guess: Guess, target: str | None, notes: list[str]) -> dict[str, Any]:
    """What the template needs to know of the species and the zeros."""
    everywhere = np.ones(columns.files.n, dtype=bool)
    effort = np.ones(columns.files.n)
    if guess.roles.get("effort", "1") not in ("1", DAYS_AT_SEA):
        effort = columns.get("effort", ~everywhere, "number")
    column = undeclared_species(columns, everywhere, effort)
    if target and not column:
        raise InputError(
            "--target: no column was found with a row for each species. Leave the flag out, and "
            "set species_column and target under [data]."
        )
    levels: list[str] = []
    if column:
        levels = pd.Series(columns.files.labels(column)).value_counts().index.tolist()
        if target:
            Species.read(columns, column, target, everywhere)
        else:
            notes.append(
                f"Each haul is repeated for the {len(levels)} species in column {column} "
                f"({quoted(levels, 4)}). Name one as target under [data], or run init with "
                "--target. That keeps the hauls without the species as zero catches, which where "
                f"= \"{column} == '{levels[0]}'\" would lose."
            )
    # EFLALO leaves a species blank where none was landed.
    blank_is_zero = any(columns.blank(name).any() for name in guess.species)
    amount = guess.roles.get("catch") or guess.roles.get("cpue")
    zeros = bool(column) or blank_is_zero
    for name in [amount] if amount else guess.open["catch"]:
        zeros |= bool((columns.files.numbers(name, ~everywhere) == 0).any())
    return {
        "species_column": column,
        "levels": levels,
        "target": target,
        "blank_is_zero": blank_is_zero,
        "has_zeros": zeros,
    }


def _codes(columns: Columns) -> dict[str, Array]:
    nowhere = np.zeros(columns.files.n, dtype=bool)
    found = {name: columns.get(name, nowhere) for name in filter(columns.has, ROLES)}
    return {name: pd.factorize(values)[0] for name, values in ({"year": nowhere} | found).items()}
