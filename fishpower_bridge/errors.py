"""Errors that the user can fix, warnings, and the phrases that their messages share."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_UNKNOWN_EFFECT = 0.05
ONCE = "once: "  # begins a topic with one remedy for all the models, so that it is raised only once


class InputError(Exception):
    """A file, a setting or a model is at fault. The message gives the cause and the remedy."""


class ModelError(InputError):
    """The records cannot support the model that was asked of them."""


class Note(str):
    """A warning that code can select and rank without reading its words."""

    topic: str
    effect: float  # the largest relative change that it could mean for a year; NaN if unknown
    needs_action: bool  # if not, it is listed apart from the warnings

    def __new__(
        cls, text: str, topic: str = "", effect: float = math.nan, needs_action: bool = True
    ) -> "Note":
        note = super().__new__(cls, text)
        note.topic, note.effect, note.needs_action = topic, effect, needs_action
        return note


def reworded(warning: str, text: str) -> str:
    """`text`, with the topic and rank of `warning`."""
    return Note(text, **vars(warning)) if isinstance(warning, Note) else text


def needs_action(warning: str) -> bool:
    return not isinstance(warning, Note) or warning.needs_action


def urgency(warning: str) -> tuple[bool, float]:
    """A sort key: large effects first, then those of unknown size, small ones, and notes last."""
    effect = warning.effect if isinstance(warning, Note) else math.nan
    return not needs_action(warning), -(_UNKNOWN_EFFECT if math.isnan(effect) else effect)


def is_about(warning: str, *topics: str) -> bool:
    return isinstance(warning, Note) and warning.topic in topics


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Names the file, section or key in any InputError from code that does not know it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """'a, b and c', cut short where there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} {last} {len(words) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """A listing of the user's own words. Anonymising finds vessel names by these quotes."""
    return listing((f"'{item}'" for item in items), most, last)


def year_spans(years: Iterable[int]) -> str:
    """'2001-2004 and 2007'."""
    runs: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return listing(f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs)


def count(number: int, noun: str) -> str:
    """'1 record', '1,200 records'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def named(noun: str, items: Collection[object]) -> str:
    """'age 1', 'ages 1, 2 and 5'."""
    return f"{noun}{'s' * (len(items) > 1)} {listing(items, 20)}"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    by_case = {option.casefold(): option for option in known}
    if nearest := get_close_matches(word.casefold(), by_case, n=1):
        return f"Perhaps you meant '{by_case[nearest[0]]}'."
    return f"The choices are {quoted(by_case.values(), 30)}." if by_case else ""
