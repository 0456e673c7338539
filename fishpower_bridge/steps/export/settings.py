"""[export]: inputs for other assessment models."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Range, Section
from ...errors import InputError
from ...reading.source import Source

ExportFormat = Literal["sam", "spict", "ss3", "jabba", "taf", "rds", "r_script"]


@dataclass(frozen=True, kw_only=True)
class Export(Section):
    formats: tuple[ExportFormat, ...] = ()
    min_cv: Annotated[float, Range(0, 2, "Write 20% as 0.2.")] = 0
    process_error: Annotated[float, Range(0, 2, "Write 20% as 0.2.")] = 0
    fleet_number: Annotated[int, Range(1)] = 1
    ss3_data: Source | None = None
    keep_scale: bool | None = None
    sam_survey: Source | None = None
    fleet_name: str | None = None

    @property
    def has_copies(self) -> bool:
        return bool(self.ss3_data or self.sam_survey)

    def check(self) -> None:
        if self.fleet_name is not None and not self.sam_survey:
            raise InputError("[export] fleet_name needs sam_survey. Name the file, or remove it.")
        if self.keep_scale is not None and not self.ss3_data:
            raise InputError("[export] keep_scale needs ss3_data. Name the file, or remove it.")
        for source in filter(None, (self.ss3_data, self.sam_survey)):
            if source != Source(file=source.file, _folder=source._folder):
                raise InputError(
                    f"[export] takes no options for '{source.file}'. Give its name alone."
                )
