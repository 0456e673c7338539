"""How the formula was read, what [derive] made, and what effort is where the logbook has none."""

from collections.abc import Iterator

from ...errors import listing
from ...report.content import Content
from ...report.section import Answer, Section


def _effort(content: Content) -> Iterator[Answer]:
    summary = content.record["summary"]
    if summary.get("effort_is_records"):
        catch = " Catch is the sum of their rates, and no weight." * summary["catch_is_from_rate"]
        yield (
            "What is the effort?",
            "Each record is one unit, so nominal effort is the number of records, and effective "
            f"effort is in records of the base year.{catch}",
        )
    elif summary.get("catch_is_from_rate"):
        yield "What is the catch?", "The logbook's ready-made rate times its effort."


def _methods(content: Content) -> Iterator[str]:
    if derive := content.settings.get("derive"):
        made = (f"{name} = {expression}" for name, expression in derive.items())
        yield f"These columns were computed: {listing(made, len(derive))}."
    if reading := content.record["summary"].get("formula_reading"):
        yield reading


SECTION = Section(title="Formula", tables={}, answers=(_effort,), paragraphs=(_methods,))
