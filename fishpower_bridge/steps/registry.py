"""The list of steps, in the order in which they run."""

from .advice.settings import Advice
from .ages.settings import Ages
from .catchability.settings import Catchability
from .combine.settings import Combine
from .depletion.settings import Depletion
from .effort.settings import Tuning
from .export.settings import Export
from .index.settings import MainModel
from .partial_f.settings import PartialF
from .power.settings import Power
from .scenarios.settings import Scenarios
from .screen.settings import Screen
from .space.settings import Space
from .spict.settings import Spict
from .step import Scope, Step
from .targeting.settings import Targeting
from .xsa.settings import Xsa

_INDEX = ("index",)

STEPS = (
    Step("records", "data.file"),
    Step("targeting", "targeting", Targeting, _INDEX),
    Step("screen", "screen", Screen, ("records",)),
    Step("space", "space", Space, _INDEX),
    Step("index", "model", MainModel),
    Step("exponent", "model"),
    Step("power", "power", Power, _INDEX),
    Step("ages", "ages", Ages, _INDEX),
    Step("effort", "tuning", Tuning, _INDEX),
    Step("periods", "model.period"),
    Step("regions", "model.regions"),
    Step("comparison", "model", needs=_INDEX),
    Step("catchability", "catchability", Catchability),
    Step("partial_f", "partial_f", PartialF),
    Step("depletion", "depletion", Depletion),
    Step("targeting", "targeting", entry="review"),
    Step("description", "data.file"),
    Step("revision", "report.previous", needs=_INDEX),
    Step("fleets", "fleets", needs=("records",), scope="stock"),
    Step("combine", "combine", Combine, _INDEX, scope="stock"),
    Step("xsa", "xsa", Xsa, scope="stock"),
    Step("export", "export", Export, _INDEX, scope="stock", also_per_fleet=True),
    Step("scenarios", "scenarios", Scenarios, scope="stock"),
    Step("advice", "advice", Advice, scope="stock"),
    Step("spict", "spict", Spict, scope="stock"),
    Step("index", "model", entry="analyse_deviance", while_r_checks=True),
    Step("effects", "model", while_r_checks=True),
    Step("diagnostics", "model", while_r_checks=True),
)


def asked_for(analysis: object, scope: Scope | None = None) -> list[Step]:
    """The steps whose section the analysis has, and whose needs it meets."""
    present = [step for step in STEPS if step.settings_in(analysis)]
    folders = {step.folder for step in present}
    return [s for s in present if folders.issuperset(s.needs) and scope in (None, s.scope)]
