"""The results of a run, and the files that they are saved as."""

import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..collector import uncollected
from ..config.analysis import Analysis
from ..config.record import as_written
from ..formats.csv import is_text, write_csv
from ..logbook.pseudonyms import Pseudonyms
from ..report.content import Content
from ..report.outline import in_order, title
from ..shell import at_home
from ..steps.findings import Findings
from .folder import FORMAT_VERSION, RECORD, checksum, files_in
from .provenance import input_paths, versions
from .publish import publish

if TYPE_CHECKING:
    from ..report.pictures import Picture


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """Each table is in `tables` under the name of its file, and is an attribute too: `.index`."""

    name: str
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...]
    fit: Mapping[str, Any] | None
    r_check: Mapping[str, Any]
    summary: Mapping[str, Any]
    _analysis: Analysis
    _inputs: list[dict[str, Any]]
    _options: Mapping[str, str]
    _found: Findings
    _pictures: dict[str, list["Picture"]] = field(default_factory=dict)  # by table, once drawn

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name == "tables" or name not in self.tables:
            raise AttributeError(f"These results have no table '{name}'.")
        return self.tables[name]

    def __repr__(self) -> str:
        return f"<Results of {self.name!r}: {', '.join(in_order(self.tables))}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """The messages that need no action. Those that do are in `warnings`."""
        return tuple(self.tables["notes"]["note"]) if "notes" in self.tables else ()

    @property
    def pseudonyms(self) -> dict[str, str]:
        """Each vessel's name in anonymised results. This key is never written to a file."""
        return dict(self._pseudonyms.names)

    @property
    def _pseudonyms(self) -> Pseudonyms:
        return self._found.fleet.pseudonyms if self._found.fleet else Pseudonyms()

    def write(
        self,
        folder: str | os.PathLike[str],
        progress: Callable[[str], None] = lambda step: None,
        *,
        report: bool = True,
    ) -> None:
        """Save everything at once, in place of an earlier run's files and of nothing else.

        Without `report`, the report, figures and workbook are left out.
        """
        progress("Writing the results")
        inputs = list(input_paths(self._analysis).values())
        publish(at_home(Path(folder)), lambda new: self._fill(new, report), inputs, progress)

    def _drawing(self) -> Iterator[None]:
        """Draws, a step at a time, the figures of each table that has none yet."""
        with uncollected():
            from ..report.pictures import pictures_of, with_figures
        content = self.content()
        for table in with_figures(content):
            yield
            if table not in self._pictures:
                self._pictures[table] = pictures_of(content, table)

    def content(self) -> Content:
        settings = self._pseudonyms.scrub_settings(as_written(self._analysis)) | dict(self._options)
        record = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "versions": versions() | ({"R": r} if (r := self.r_check["r_version"]) else {}),
            "inputs": self._inputs,
            "settings": settings,
            "warnings": list(self.warnings),
            "fit": self.fit,
            "summary": self.summary,
        }
        return Content(in_order(self.tables), record, self.r_check)

    def _fill(self, folder: Path, report: bool) -> None:
        content = self.content()
        for name, table in content.tables.items():
            write_csv(table, folder / f"{name}.csv")
        write_csv(_catalogue(content.tables), folder / "tables.csv")
        for name, text in self._found.texts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
        for write in self._found.writers:
            write(folder, self.tables)
        if report:
            with uncollected():
                from ..report.files import write_report

            for _ in self._drawing():
                pass
            write_report(content, list(chain(*self._pictures.values())), folder)
        _write_json(self.r_check, folder / "r_check.json")
        outputs = {name: checksum(folder / name) for name in files_in(folder)}
        _write_json({**content.record, "outputs": outputs}, folder / RECORD)


def _catalogue(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """With the positions of the text columns, so that a reader keeps vessel 007 as it is."""
    rows = [
        (
            name,
            title(name, tables),
            " ".join(str(i) for i, (_, c) in enumerate(t.items(), 1) if is_text(c)),
        )
        for name, t in tables.items()
    ]
    return pd.DataFrame(rows, columns=["table", "title", "text_columns"])


def _write_json(value: Any, path: Path) -> None:
    text = json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def _plain(value: Any) -> Any:
    """JSON has no NaN, and knows no NumPy."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
