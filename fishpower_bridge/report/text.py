"""Text as people are shown it, on the page, in the document and at the terminal."""

import re

# Word rejects most of these, a terminal obeys some, and the last ones turn a line's digits around.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]"
)
_MINUS_ZERO = re.compile(r"(?<![^\s(])-(?=0%|0\.0+(?!\.?\w))")


def visible(text: str) -> str:
    """Control characters are spelled out, so that two names that differ by one stay apart."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def sentence(text: str) -> str:
    """Also drops the sign of a number that has been rounded to zero."""
    return _MINUS_ZERO.sub("", visible(text))


def amount(value: float) -> str:
    """A number for a sentence: whole if it is large, and otherwise to three digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
