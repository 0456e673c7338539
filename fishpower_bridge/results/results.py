"""The results of a run."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..collector import uncollected
from ..config.analysis import Analysis
from ..config.fleets import of_stock
from ..config.record import as_written
from ..errors import InputError, count, suggest
from ..logbook.pseudonyms import Pseudonyms
from ..report.content import Content
from ..report.gallery import Gallery
from ..report.outline import in_order
from ..report.studio import studio
from ..shell import at_home
from ..steps.findings import Findings
from .folder import FORMAT_VERSION
from .provenance import input_paths, last_changed, versions
from .publish import publish
from .save import save_record, save_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """The results of a run. Each table is also an attribute, as in `results.index`.

    Attributes:
        name: The name of the fleet or analysis.
        tables: Every table, by the name of its file. See docs/reference/tables.md.
        warnings: The messages that need your attention.
        fit: The main model's engine, number of records, log-likelihood, AIC, deviance and
            dispersion.
        r_check: The result of the R check, with its `status` and `message`.
        summary: The main figures of the run, as in `run.json`.
        failed: The reason for each fleet that could not be fitted.
    """

    name: str
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...]
    fit: Mapping[str, Any] | None
    r_check: Mapping[str, Any]
    summary: Mapping[str, Any]
    failed: Mapping[str, str] = field(default_factory=dict)  # fleets not fitted, with the reason
    _analysis: Analysis
    _inputs: list[dict[str, Any]]
    _options: Mapping[str, str]
    _found: Findings
    _gallery: Gallery = field(default_factory=dict)  # the figures that have been drawn
    _fleets: Mapping[str, "Results"] = field(default_factory=dict)  # if there are several
    _folder: str = ""  # of one of several fleets, within the result folder

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name == "tables" or name not in self.tables:
            is_of_fleets = any(name in one.tables for one in vars(self).get("_fleets", {}).values())
            hint = f" Each fleet has its own, as results.fleets[NAME].{name}." * is_of_fleets
            raise AttributeError(f"These results have no table '{name}'.{hint}")
        return self.tables[name]

    def __repr__(self) -> str:
        parts = [count(len(self._fleets), "fleet")] * bool(self._fleets)
        parts += [count(len(self.tables), "table"), count(len(self.warnings), "warning")]
        return f"<Results of {self.name!r}: {', '.join(parts)}; R check: {self.r_check['status']}>"

    def _repr_html_(self) -> str:
        from ..report.notebook import as_html

        return as_html(self.content())

    @property
    def fleets(self) -> dict[str, "Results"]:
        """Each fleet's results, by its name. With one fleet, those are these results."""
        return dict(self._fleets) or ({self.name: self} if self._found.fleet else {})

    @property
    def figures(self) -> tuple[str, ...]:
        """The names that `plot` takes. They are those of the files in figures/."""
        from ..report.pictures import figure_names

        return tuple(figure_names(self.content()))

    def plot(self, name: str) -> "Figure":
        """Draw one of the report's figures.

        Args:
            name: One of the names in `figures`.

        Returns:
            A new matplotlib figure.
        """
        from ..report.pictures import figure_named

        if (figure := figure_named(self.content(), name)) is None:
            hint = " Each of results.fleets has figures of its own." * bool(self._fleets)
            raise InputError(f"There is no figure '{name}'. {suggest(name, self.figures)}{hint}")
        return figure

    @property
    def notes(self) -> tuple[str, ...]:
        """The messages that need no action. Those that do are in `warnings`."""
        return tuple(self.tables["notes"]["note"]) if "notes" in self.tables else ()

    @property
    def pseudonyms(self) -> dict[str, str]:
        """Each vessel's name in anonymised results. This key is never written to a file."""
        if self._fleets:
            raise InputError("Each fleet has its own key, as results.fleets[NAME].pseudonyms.")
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
        """Save all the files at once. They replace those of an earlier run, and no other file.

        Args:
            folder: The result folder.
            progress: Called with the name of each step as it starts.
            report: Whether to write the report, figures and workbook.
        """
        progress("Writing the results")
        inputs = list(input_paths(self._analysis).values())
        publish(at_home(Path(folder)), lambda new: self._fill(new, report), inputs, progress)

    def _galleries(self) -> list[tuple[Content, Gallery]]:
        return [(one.content(), one._gallery) for one in (self, *self._fleets.values())]

    def content(self) -> Content:
        settings = as_written(replace(self._analysis, fleets={}))
        settings = of_stock(settings) if self._fleets else self._pseudonyms.scrub_settings(settings)
        record = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "versions": versions() | ({"R": r} if (r := self.r_check["r_version"]) else {}),
            "inputs": self._inputs,
            "settings": settings | dict(self._options),
            "warnings": list(self.warnings),
            "fit": self.fit,
            "summary": self.summary,
        }
        fleets = {name: one.content() for name, one in self._fleets.items()}
        if fleets:
            record["fleets"] = [{"name": name, "folder": f.folder} for name, f in fleets.items()]
        tables, markdown = in_order(self.tables), self._analysis.report.markdown
        return Content(tables, record, self.r_check, fleets, self._folder, markdown)

    def _fill(self, folder: Path, report: bool) -> None:
        # One fleet of several can be written alone, and its files are then at the top.
        content = replace(self.content(), folder="", date=last_changed(self._analysis))
        with studio() as figures:
            figures.order(self._galleries() if report else [])
            for name, one in self._fleets.items():
                save_tables(content.fleets[name], one._found, folder / one._folder)
            save_tables(content, self._found, folder)
            if report:
                with uncollected():
                    from ..report.excel.workbook import write_workbook
                    from ..report.files import write_documents

                    write_workbook(content, folder / "results.xlsx")
                figures.finish()
                galleries = {name: one._gallery for name, one in self._fleets.items()}
                write_documents(content, self._gallery, galleries, folder)
        for saved in (*content.fleets.values(), content):
            save_record(saved, folder / saved.folder)
