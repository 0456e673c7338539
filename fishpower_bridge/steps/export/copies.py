"""The working group's own SS3 and SAM files, with the index of each fleet replaced."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ...config.analysis import Analysis
from ...errors import InputError, quoted
from ...formats import sam
from ...formats.exported import Exported
from ...formats.lowestoft import replace as lowestoft
from ...formats.lowestoft.read import TuningFile, read_tuning
from ...formats.ss3 import replace as ss3
from ...formats.ss3.read import DataFile, parse_data_file
from ...reading.source import Source
from ...reading.text import read_bytes
from ..context import FleetRun
from ..scenarios.method import counts_fish
from .settings import Export

Series = Sequence[tuple[FleetRun, Exported]]


def targets(settings: Export) -> Iterator[str]:
    """The fleets that these settings replace, in words. Raises if a file has no such fleet."""
    if source := settings.ss3_data:
        fleet = ss3.suitable_fleet(_data_file(source), settings.fleet_number)
        yield f"fleet {settings.fleet_number} ({fleet.name}) of {source.file}"
    if source := settings.sam_survey:
        file = _survey_file(source)
        yield f"'{file.fleets[_position(file, settings)].label}' of {source.file}"


def replaced_fleets(fleets: Sequence[FleetRun]) -> list[str]:
    return [target for fleet in fleets for target in targets(fleet.analysis.export)]


def require_one_copy(fleets: Sequence[Analysis]) -> None:
    """One copy of each file holds all the fleets, so each needs a place of its own in it."""
    exports = {fleet.name: fleet.export for fleet in fleets}
    if source := _one_file([settings.ss3_data for settings in exports.values()], "ss3_data"):
        numbers = {name: e.fleet_number for name, e in exports.items() if e.ss3_data}
        _require_distinct(numbers, source, "fleet_number")
    if source := _one_file([settings.sam_survey for settings in exports.values()], "sam_survey"):
        file = _survey_file(source)
        positions = {name: _position(file, e) for name, e in exports.items() if e.sam_survey}
        _require_distinct(positions, source, "fleet_name")


def copies_with(series: Series, notes: list[str]) -> dict[str, bytes]:
    """By path in a scenario's folder."""
    return _ss3_copy(series, notes) | _sam_copy(series, notes)


def _ss3_copy(series: Series, notes: list[str]) -> dict[str, bytes]:
    chosen = [(fleet, one) for fleet, one in series if fleet.analysis.export.ss3_data]
    if not (source := _one_file([f.analysis.export.ss3_data for f, _ in chosen], "ss3_data")):
        return {}
    file = _data_file(source)
    for fleet, one in chosen:
        notes += _notes_on_units(file, one.fleet_number, fleet)
        file = ss3.with_index(file, one, fleet.analysis.export.keep_scale, notes)
    return {f"ss3/{source.path.name}": file.text.encode("latin-1")}


def _sam_copy(series: Series, notes: list[str]) -> dict[str, bytes]:
    chosen = [(f.analysis.export, one) for f, one in series if f.analysis.export.sam_survey]
    if not (source := _one_file([settings.sam_survey for settings, _ in chosen], "sam_survey")):
        return {}
    copy = original = _survey_file(source)
    fitted = {}
    for settings, one in chosen:
        position = _position(original, settings)
        fitted[position + 1] = new = lowestoft.fitted_to(original, position, one, notes)
        copy = lowestoft.with_fleet(copy, position, new.fleet)
    texts = sam.weight_files(source.path.name, fitted)
    files = {name: text.encode() for name, text in texts.items()}
    files[source.path.name] = copy.as_bytes()
    return {f"sam/{name}": content for name, content in files.items()}


def _data_file(source: Source) -> DataFile:
    return parse_data_file(read_bytes(source.path, source.file), source.file)


def _survey_file(source: Source) -> TuningFile:
    return read_tuning(source.path, source.file)


def _position(file: TuningFile, settings: Export) -> int:
    if settings.fleet_name is None and len(file.fleets) > 1:
        raise InputError(
            f"{file.name} has the fleets {quoted((f.label for f in file.fleets), 30)}. Name the "
            "one to replace as fleet_name under [export]."
        )
    return 0 if settings.fleet_name is None else file.find(settings.fleet_name)


def _one_file(sources: Sequence[Source | None], key: str) -> Source | None:
    files: Mapping[Path, Source] = {source.path.resolve(): source for source in sources if source}
    if len(files) > 1:
        raise InputError(
            f"[export] {key} names {quoted(source.file for source in files.values())}, and a stock "
            "has one such file. Give all its fleets the same, or run them as separate analyses."
        )
    return next(iter(files.values()), None)


def _require_distinct(places: Mapping[str, int], source: Source, key: str) -> None:
    """To number them ourselves would replace some other fleet of the group's."""
    for place in places.values():
        if len(names := [name for name, other in places.items() if other == place]) > 1:
            raise InputError(
                f"{quoted(names)} would replace the same fleet of {source.file}. Name each under "
                f"[fleets.NAME], with its own export.{key}."
            )


def _notes_on_units(file: DataFile, number: int, fleet: FleetRun) -> Iterator[str]:
    """Whole numbers may be fish or kilograms, so they show nothing by themselves."""
    units, model = ss3.suitable_fleet(file, number).units, fleet.main.model
    place = f"{file.name}: fleet {number} has index units {units}"
    if units == ss3.BIOMASS and counts_fish(fleet):
        yield f"{place} (biomass), and the catch is a count. If it counts fish, change them to 0."
    elif units == ss3.NUMBERS and (model.data.amount % 1 > 0).any() and not counts_fish(fleet):
        yield (
            f"{place} (numbers), and the catches are not whole numbers. If they are weights, "
            "change the units to 1."
        )
