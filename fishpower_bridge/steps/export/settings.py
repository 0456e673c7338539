"""[export]: inputs for other assessment models."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ...config.keys import Range, Section

ExportFormat = Literal["sam", "spict", "ss3", "jabba", "taf", "rds", "r_script"]


@dataclass(frozen=True, kw_only=True)
class Export(Section):
    formats: tuple[ExportFormat, ...] = ()
    min_cv: Annotated[float, Range(0, 2, "Write 20% as 0.2.")] = 0
    process_error: Annotated[float, Range(0, 2, "Write 20% as 0.2.")] = 0
    fleet_number: Annotated[int, Range(1)] = 1
