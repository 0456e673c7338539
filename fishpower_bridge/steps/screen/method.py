"""All the checks, in one call."""

from collections.abc import Iterator
from dataclasses import replace

from ...errors import urgency
from .calendar import Coverage, incomplete_years, season, timing
from .codes import find_codes, missing_codes
from .finding import Finding
from .other_files import grid_units, survey_cv
from .repeats import repeated_hauls
from .response import effort_twice, unsampled_ages
from .spellings import spellings
from .subject import Subject
from .units import unit_changes


def screen(subject: Subject) -> list[Finding]:
    """The findings, with those that could move the index most at the top."""
    analysis = subject.analysis
    fleet = analysis._label.removesuffix(analysis._species).strip()
    findings = [
        replace(
            found,
            needs_action=found.needs_action and found.check not in analysis.screen.accept,
            remedy=found.remedy and replace(found.remedy, fleet=fleet),
        )
        for found in _findings(subject)
    ]
    return sorted(findings, key=lambda found: urgency(found.note))


def _findings(subject: Subject) -> Iterator[Finding]:
    """A fault that explains another comes alone, so that one cause gives one finding."""
    with_inputs = subject.with_inputs()
    coded = find_codes(with_inputs)
    yield from missing_codes(with_inputs, coded)
    yield from spellings(subject)
    repeats = [*repeated_hauls(subject)]
    twice = [*effort_twice(subject)]
    yield from repeats + twice
    # A catch that is split over more rows in some years looks like a smaller unit.
    split = {year for found in repeats for year in found.years}
    for found in unit_changes(subject, coded) if not twice else ():
        others = set(subject.sample["year"]) - set(found.years)
        if not split or split not in (set(found.years), others):
            yield found
    seasons = [*season(subject)]
    yield from seasons
    if not seasons and (coverage := Coverage.of(subject)):
        yield from incomplete_years(subject, coverage)
        yield from timing(subject, coverage)
    yield from unsampled_ages(subject)
    yield from grid_units(subject)
    yield from survey_cv(subject)
