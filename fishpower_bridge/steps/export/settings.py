"""[export]: inputs for other assessment models."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Range, Section
from ...errors import InputError
from ...reading.source import Source

ExportFormat = Literal["sam", "spict", "ss3", "jabba", "taf", "rds", "r_script"]


@dataclass(frozen=True, kw_only=True)
class Export(Section):
    """Input files for other assessment models. See docs/formats.md#export-to-other-models."""

    formats: tuple[ExportFormat, ...] = ()
    """The formats to write. Each gets a folder of its name."""
    min_cv: Annotated[float, Range(0, 2, "Write 20% as 0.2.")] = 0
    """A floor under the exported standard errors. It is applied after `process_error`."""
    process_error: Annotated[float, Range(0, 2, "Write 20% as 0.2.")] = 0
    """A standard deviation that is added in quadrature to the exported `se_log`."""
    fleet_number: Annotated[int, Range(1)] = 1
    """The fleet's number in Stock Synthesis."""
    ss3_data: Source | None = None
    """The working group's Stock Synthesis data file. Each scenario gets a copy with the index of
    `fleet_number` replaced. See docs/scenarios.md#stock-synthesis."""
    keep_scale: bool | None = None
    """Gives the new index in that copy the geometric mean of the old one. Default: `false`."""
    sam_survey: Source | None = None
    """The working group's SAM survey file. Each scenario gets a copy with the index of
    `fleet_name` replaced."""
    fleet_name: str | None = None
    """The fleet to replace in `sam_survey`."""

    @property
    def has_copies(self) -> bool:
        return bool(self.ss3_data or self.sam_survey)

    def check(self) -> None:
        if self.fleet_name is not None and not self.sam_survey:
            raise InputError("[export] fleet_name needs sam_survey. Name the file, or remove it.")
        if self.keep_scale is not None and not self.ss3_data:
            raise InputError("[export] keep_scale needs ss3_data. Name the file, or remove it.")
        for source in filter(None, (self.ss3_data, self.sam_survey)):
            source.refuse_options("[export]")
