"""What a kind of check must provide, and how its question is sent to R.

A `Case` writes R's input into a folder and returns a `Question`, which names a script in
r_reference/cases/. That script defines `answer(spec, read)` and returns rows of `values()`.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from ..arrays import Array
from ..models.series import LogSeries

Writer = Callable[[Path, str, Mapping[str, Array]], None]

TOLERANCE = 1e-6
_RUN = 2**18
_WORD = re.compile(r"[A-Za-z0-9_.-]*")


@dataclass(frozen=True)
class Question:
    """What R was asked, ready for its answer. The words go into the verdict's lists."""

    script: str
    python: pd.DataFrame  # rows of `expected`
    checked: Sequence[str]  # "the numbers at age"
    unverified: Sequence[str] = ()  # what R was given, and so could not check
    caveat: str = ""  # a sentence, where R does less than compute the answer independently
    in_part: bool = False  # R only evaluates some result at Python's estimates
    subset: str = ""  # "500 of 9,000 records"
    model: str = ""  # for a stage that is not a fit: the model that it leads to or from
    builds_on: Sequence[str] = ()  # the cases that check what this one starts from
    names: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # R's, to (term, level)
    optional: Collection[str] = ()  # parts that R may leave out whole, if its remark says why


class Case(Protocol):
    """Something for R to compute."""

    def ask(self, folder: Path, may_subset: bool) -> Question:
        """Write R's input into `folder`, or raise `BeyondR`."""


class BeyondR(Exception):
    """R has no means to check a case. The text says why, and the other cases go ahead."""


class Unverified(BeyondR):
    """A case that only supports the others cannot be run. The text names what is unchecked."""


def expected(
    quantity: str,
    values: object,
    items: object = "",
    *,
    part: str = "",
    relative: object = TOLERANCE,
    absolute: object = 0.0,
) -> pd.DataFrame:
    """Each may differ from R's by `relative` times its size, or by `absolute` if that is more.

    `items` identify the values, as the keys of R's answer do.
    """
    columns = {
        "python": np.atleast_1d(np.asarray(values, dtype=float)),
        "part": part,
        "quantity": quantity,
        "item": np.asarray(items).astype(str).tolist(),
        "relative": np.asarray(relative, dtype=float).tolist(),
        "absolute": np.asarray(absolute, dtype=float).tolist(),
    }
    return pd.DataFrame(columns)


def write_table(folder: Path, name: str, table: pd.DataFrame) -> None:
    """For `read(name)` in R. Give it numbers only, under names of your own."""
    table.to_csv(folder / f"{name}.csv", index=False, na_rep="NA", lineterminator="\n")


def write_columns(folder: Path, name: str, columns: Mapping[str, Array]) -> None:
    """Like `write_table`, but in binary: exact, and quick for millions of records."""
    (folder / name).mkdir()
    for column, values in columns.items():
        kind = "int32" if values.dtype == np.int32 else "float64"
        with (folder / name / f"{column}.{kind}").open("wb") as file:
            for start in range(0, len(values), _RUN):  # so that no whole column is copied
                file.write(np.ascontiguousarray(values[start : start + _RUN], kind).data)


def write_series(folder: Path, name: str, series: LogSeries) -> None:
    """For `read_series(read(name))` in series.R."""
    table = pd.DataFrame({"year": series.labels, "log": series.log, "critical": series.critical})
    write_table(folder, name, table.join(pd.DataFrame(series.covariance)))


def write_spec(folder: Path, settings: Mapping[str, str]) -> None:
    """R's `spec`, from the R code for each setting."""
    lines = ",\n".join(f"  {key} = {value}" for key, value in settings.items())
    (folder / "spec.R").write_text(f"list(\n{lines}\n)\n", encoding="ascii", newline="\n")


def write_settings(folder: Path, **settings: object) -> None:
    """R's `spec`, from plain values."""
    write_spec(folder, literals(settings))


def literal(value: object) -> str:
    """R code for None, a number, a plain word, or a sequence or mapping of those."""
    if value is None:
        return "NULL"
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, str):
        if not _WORD.fullmatch(value):
            raise ValueError(f"only a plain word may reach R as code, not {value!r}")
        return f'"{value}"'
    if isinstance(value, Mapping):
        return f"list({', '.join(f'{literal(k)} = {literal(v)}' for k, v in value.items())})"
    if isinstance(value, int | float | np.number):
        return _number(float(value))
    items = list(value)  # type: ignore[call-overload]
    return f"{'c' if all(map(np.isscalar, items)) else 'list'}({', '.join(map(literal, items))})"


def r_list(entries: Mapping[str, str]) -> str:
    return f"list({', '.join(f'{key} = {code}' for key, code in entries.items())})"


def literals(settings: Mapping[str, object]) -> dict[str, str]:
    return {key: literal(value) for key, value in settings.items()}


def _number(value: float) -> str:
    """Fractions go in hexadecimal, since R and Python may round a decimal differently."""
    if not math.isfinite(value):
        return "NA_real_" if math.isnan(value) else repr(value).replace("inf", "Inf")
    return repr(value) if value.is_integer() and abs(value) < 1e15 else value.hex()
