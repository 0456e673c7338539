"""A data file as far as the end of its index section, with the position of each observation.

Stock Synthesis reads a stream of words, in which line breaks and comments mean nothing. So the
index section is found by counting, in the order of SS_readdata_330.tpl.
"""

import codecs
import math
import re
from dataclasses import dataclass

from ...errors import InputError

_WORD = re.compile(r"#[^\r\n]*|[-+.\d][^\s#]*|\S+", re.ASCII)
_END = -9999
_BYCATCH = 2
_REMEDY = "Check that this is the data file of a Stock Synthesis 3.30 model, and that SS3 runs it."

Span = tuple[int, int]


@dataclass(frozen=True)
class ModelFleet:
    name: str
    is_season_long: bool  # its observations stand for a whole season, unless their month says not
    units: int
    error_type: int


@dataclass(frozen=True)
class Observation:
    year: int
    month: float  # negative at the start and the end of a super-period
    fleet: int  # negative if the model is not fitted to it
    value: float
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class DataFile:
    name: str
    text: str  # a character for each byte, so that any encoding is written back as it was
    years: range
    season_months: tuple[float, ...]
    fleets: tuple[ModelFleet, ...]
    observations: tuple[Observation, ...]
    end: int  # where the row that ends the index section starts


def parse_data_file(data: bytes, name: str) -> DataFile:
    words = _Words(data, name)
    first = words.whole("the first year", 0, 9998)
    last = words.whole("the last year", first, 9998)
    seasons = words.whole("the number of seasons", 1, 366)
    months = tuple(words.number("the length of a season") for _ in range(seasons))
    words.whole("the number of subseasons", 2, 366)
    words.number("the month of spawning")
    words.whole("the number of sexes", -1, 2)
    words.whole("the oldest age", 1, 9998)
    words.whole("the number of areas", 1, 9998)
    setups = [_fleet_setup(words) for _ in range(words.whole("the number of fleets", 1, 9998))]
    for _ in range(6 * sum(kind == _BYCATCH for kind, _, _ in setups)):
        words.number("the settings of a bycatch fleet")
    while words.row("a row of catch")[0][0] != _END:
        pass
    fleets = tuple(_fleet(words, name, timing) for _, timing, name in setups)
    observations = []
    while (row := words.row("a row of the index section"))[0][0] != _END:
        (year, month, fleet, value, _), spans = row
        if year >= first and abs(fleet) not in range(1, len(fleets) + 1):
            raise words.error(f"an index is of fleet {fleet:g}, and the model has {len(fleets)}")
        observations.append(Observation(int(year), month, int(fleet), value, spans))
    years = range(first, last + 1)
    return DataFile(name, words.text, years, months, fleets, tuple(observations), row[1][0][0])


def _fleet_setup(words: "_Words") -> tuple[int, float, str]:
    kind, timing = words.whole("a fleet's type", 1, 4), words.number("a fleet's timing")
    for what in ("area", "units of catch", "catch multiplier"):
        words.number(f"a fleet's {what}")
    return kind, timing, words.word("a fleet's name")


def _fleet(words: "_Words", name: str, timing: float) -> ModelFleet:
    """SS3 takes these rows in the order of the fleets, whatever number they start with."""
    _, units, error_type, _ = (words.whole("the settings of an index", -9, 9998) for _ in range(4))
    return ModelFleet(
        name.encode("latin-1").decode(errors="replace"), timing < 0, units, error_type
    )


class _Words:
    def __init__(self, data: bytes, name: str) -> None:
        self.name, self.text = name, data.decode("latin-1")
        start = len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)
        self.rest = (word for word in _WORD.finditer(self.text, start) if word[0][0] != "#")
        self.span: Span = (0, 0)

    def error(self, problem: str) -> InputError:
        line = len(re.findall(r"\r\n?|\n", self.text[: self.span[0]])) + 1
        return InputError(f"{self.name}, line {line}: {problem}. {_REMEDY}")

    def word(self, what: str) -> str:
        if (found := next(self.rest, None)) is None:
            raise self.error(f"the file ends where {what} should be")
        self.span = found.span()
        return found[0]

    def number(self, what: str) -> float:
        word = self.word(what)
        try:
            if math.isfinite(value := float(word)):
                return value
        except ValueError:
            pass
        raise self.error(f"expected a number for {what}, and found {word[:30]!r}")

    def whole(self, what: str, low: int, high: int) -> int:
        if (value := self.number(what)) % 1 or not low <= value <= high:
            raise self.error(f"{value:g} cannot be {what}")
        return int(value)

    def row(self, what: str) -> tuple[tuple[float, ...], tuple[Span, ...]]:
        values, spans = zip(*((self.number(what), self.span) for _ in range(5)), strict=True)
        return values, spans
