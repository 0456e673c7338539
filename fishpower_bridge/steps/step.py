"""A step of an analysis, and the functions that its folder provides."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Literal

Scope = Literal["fleet", "stock"]


@dataclass(frozen=True)
class Step:
    """One folder of `steps/`. Its modules are imported only by the analyses that use it.

    `run.py` has `run(settings, context)`, which returns `Findings`. It may also have
    `columns(settings, analysis)` for the logbook's columns that it reads, and
    `prepare(settings, analysis)` for files that must be read before the logbook. A step about
    the stock may have `check_fleets(settings, fleets)`, which sees their settings before any fit.
    Each module whose name starts with `report` may have a chapter of the report, as `SECTION`.
    """

    folder: str
    section: str  # the part of the analysis file that asks for it, such as "model.period"
    settings: type | None = None  # the keys of that section, if this step declares them
    needs: tuple[str, ...] = ()  # the folders of the steps that it cannot do without
    scope: Scope = "fleet"
    also_per_fleet: bool = False  # a stock's step that also writes into each fleet's own folder
    entry: str = "run"  # the function to call, for a folder that is in the list twice
    while_r_checks: bool = False  # no other step and no R check uses what it finds

    def settings_in(self, analysis: object) -> Any:
        value = analysis
        for name in self.section.split("."):
            value = value and getattr(value, name)
        return value

    def function(self, name: str) -> Callable[..., Any] | None:
        return getattr(import_module(f"{__package__}.{self.folder}.run"), name, None)

    def chapters(self) -> list[Any]:
        package = import_module(f"{__package__}.{self.folder}")
        names = [m.name for m in iter_modules(package.__path__) if m.name.startswith("report")]
        modules = [import_module(f"{package.__name__}.{name}") for name in sorted(names)]
        return [module.SECTION for module in modules if hasattr(module, "SECTION")]
