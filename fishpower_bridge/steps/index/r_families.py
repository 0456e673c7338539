"""A model's family, from its left side or from R's spelling, such as Tweedie(p = 1.3)."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...config.formulas import Names, written_formula
from ...errors import InputError, blaming
from ...models.families import FAMILIES
from ...models.formula.response import unlogged, untransformed
from ...models.formula.terms import Formula

_CALL = re.compile(r"\s*(?:\w+::)?(?P<name>[\w.]+)\s*(?:\((?P<arguments>[^()]*)\))?\s*")
_NUMBER = re.compile(r"\d+\.?\d*")
# By R's name: ours, and the arguments in R's order with their defaults.
_FAMILIES = {r: (name, args) for name, f in FAMILIES.items() for r, args in f.r_names.items()}
_STATMOD_TWEEDIE = {"var.power": "", "link.power": "1 - var.power"}


def with_family(section: Any, key: str, main: Any, names: Names) -> Any:
    """log() on the left means lognormal. A named model of another family inherits it unlogged."""
    written = written_formula(section, key, names)
    if isinstance(section, dict):
        with blaming(f"[{key}] family"):
            section = _from_r(section, _is_logged(written or written_formula(main, "model", names)))
    if _is_logged(written):
        inherited = str(main.get("family", "")) if isinstance(main, dict) else ""
        return {"family": inherited if inherited.endswith("lognormal") else "lognormal"} | section
    if written is None and isinstance(section, dict) and "family" in section:
        shared = written_formula(main, "model", names)
        if shared and shared.left and not str(section["family"]).endswith("lognormal"):
            return {"formula": str(replace(shared, left=untransformed(shared.left)[0]))} | section
    return section


def _is_logged(formula: Formula | None) -> bool:
    return bool(formula and formula.left and unlogged(formula.left)[1])


def _from_r(section: dict[str, Any], is_logged: bool) -> dict[str, Any]:
    """A model's keys, with ours for R's family. Anything else is left for the reader to judge."""
    written = section.get("family")
    call = _CALL.fullmatch(re.sub("[\"']", "", written)) if isinstance(written, str) else None
    if call and call["name"] == "binomial":
        raise InputError('binomial is fitted only within "delta-gamma" or "delta-lognormal".')
    # Bare, Gamma has always been our name, with its log link.
    if not call or call["name"] not in _FAMILIES or call[0].strip() == "Gamma":
        return section
    family, defaults = _FAMILIES[call["name"]]
    listed = [part.strip() for part in (call["arguments"] or "").split(",") if part.strip()]
    if call["name"] == "tweedie" and listed and not re.match(r"(link\s*=\s*)?log$", listed[0]):
        defaults = _STATMOD_TWEEDIE
    arguments = _matched(listed, defaults, written)
    _check_link(call["name"], family, arguments, is_logged, written)
    if arguments.get("theta"):
        raise InputError(f'{written} fixes theta, which is estimated here. Write "{family}".')
    return section | {"family": family} | _power(arguments, section)


def _matched(listed: list[str], defaults: Mapping[str, str], written: object) -> dict[str, str]:
    """As in R, names are matched before positions."""
    pairs = [[side.strip() for side in part.rpartition("=")[::2]] for part in listed]
    named = {key: value for key, value in pairs if key}
    unnamed = [value for key, value in pairs if not key]
    free = [key for key in defaults if key not in named]
    if named.keys() - defaults.keys() or len(unnamed) > len(free):
        raise InputError(f"{written} has an argument that is not read here. Leave it out.")
    return dict(defaults) | named | dict(zip(free, unnamed, strict=False))


def _check_link(
    name: str, family: str, arguments: dict[str, str], is_logged: bool, written: object
) -> None:
    power = arguments.get("link.power", "0")
    link = arguments.get("link", "log" if power == "0" else f"power {power}")
    if name == "gaussian" and not (is_logged and link == "identity"):
        raise InputError(
            f'{written} is fitted only to a logarithm. Write log() on the left with "lognormal", '
            'or keep the rate as it is with "gamma", or with "tweedie" if there are zeros.'
        )
    if name != "gaussian" and link != "log":
        raise InputError(
            f"in R, {written} has the {link} link, whose effects do not multiply the catch rate. "
            f'Write "{family}", which has the log link.'
        )


def _power(arguments: dict[str, str], section: dict[str, Any]) -> dict[str, float]:
    power = arguments.get("p") or arguments.get("var.power")
    if not power:
        return {}
    if not _NUMBER.fullmatch(power) or section.get("tweedie_power", float(power)) != float(power):
        raise InputError(
            f'give the power once, as a number in place of {power}. Plain "tweedie" estimates it.'
        )
    return {"tweedie_power": float(power)}
