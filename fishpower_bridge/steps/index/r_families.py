"""A model's family, from its left side or from R's spelling, such as Tweedie(p = 1.3)."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...config.formulas import Names, written_formula
from ...errors import InputError, blaming, listing
from ...models.families import FAMILIES
from ...models.families.coupled import Coupled
from ...models.formula.response import unlogged, untransformed
from ...models.formula.terms import Formula
from .settings import without_absent

_CALL = re.compile(r"\s*(?:\w+::)?(?P<name>[\w.]+)\s*(?:\((?P<arguments>[^()]*)\))?\s*")
_POWER_LINK = re.compile(r"(?:\w+::)?power\(\s*(?:lambda\s*=\s*)?([^()]*?)\s*\)")
_NUMBER = re.compile(r"\d+\.?\d*")
# By R's name: ours, and the arguments in R's order with their defaults.
_FAMILIES = {r: (name, args) for name, f in FAMILIES.items() for r, args in f.r_names.items()}
_STATMOD_TWEEDIE = {"var.power": "", "link.power": "1 - var.power"}
_POWER_LINKS = {"0": "log", "1": "identity", "": "identity", "-1": "inverse"}
# glmmTMB's name for each key, and the formula that stands for no such component.
_FORMULAS = {"zi_formula": ("ziformula", "0"), "dispersion_formula": ("dispformula", "1")}
_ZERO_INFLATED = {"poisson": "zip", "negbin": "zinb"}
_NOT_INFLATED = {inflated: plain for plain, inflated in _ZERO_INFLATED.items()}


def with_family(section: Any, key: str, main: Any, names: Names) -> Any:
    """log() on the left means lognormal. A named model of another family inherits it unlogged."""
    own, shared = written_formula(section, key, names), written_formula(main, "model", names)
    if isinstance(section, dict):
        with blaming(f"[{key}] family"):
            section = _from_r(section, _is_logged(own or shared))
        with blaming(f"[{key}]"):
            section = _with_components(section, own or shared, main)
    if _is_logged(own):
        inherited = main.get("family") if isinstance(main, dict) else None
        return {"family": inherited if _takes_logs(inherited) else "lognormal"} | section
    inherits_left = own is None and shared and isinstance(section, dict) and "family" in section
    if inherits_left and shared and shared.left and not _takes_logs(section["family"]):
        return {"formula": str(replace(shared, left=untransformed(shared.left)[0]))} | section
    return section


def _is_logged(formula: Formula | None) -> bool:
    return bool(formula and formula.left and unlogged(formula.left)[1])


def _takes_logs(family: object) -> bool:
    return bool((found := FAMILIES.get(str(family).lower())) and found.is_logged)


def _with_components(section: dict[str, Any], formula: Formula | None, main: Any) -> dict[str, Any]:
    """Read glmmTMB's formulas for the zeros and the dispersion as glmmTMB does."""
    section = dict(section)
    for key, (spelling, absent) in _FORMULAS.items():
        if spelling in section and key in section:
            raise InputError(f"{spelling} is another spelling of {key}. Keep one of them.")
        if spelling in section:
            section[key] = section.pop(spelling)
        terms = str(section.get(key)).replace("~", "").strip()
        if terms == absent:
            section[key] = None
        elif terms == "." and formula:
            section[key] = str(replace(formula, left=None, offsets=()))
    shared = main if isinstance(main, dict) else {}
    family = FAMILIES.get(str(section.get("family", shared.get("family"))).lower())
    if family and "zi_formula" in section:
        others = _ZERO_INFLATED if section["zi_formula"] else _NOT_INFLATED
        section["family"] = others.get(family.name, family.name)
        # In a hurdle model, glmmTMB's zero component is presence with its sign turned.
        if "positive" in family.components and "presence_formula" not in section:
            section["presence_formula"] = section.pop("zi_formula")
    family = FAMILIES.get(str(section.get("family")).lower())
    is_coupled = isinstance(family, Coupled) or any(map(section.get, _FORMULAS))
    if is_coupled and str(section.get("method")).lower().endswith("reml"):
        raise InputError(
            "a model with zero inflation, a Poisson link or a dispersion formula is fitted by "
            'maximum likelihood, as glmmTMB fits it by default. Set method = "ml", or leave it out.'
        )
    return section if shared else without_absent(section)


def _from_r(section: dict[str, Any], is_logged: bool) -> dict[str, Any]:
    """A model's keys, with ours for R's family. Anything else is left for the reader to judge."""
    if not isinstance(written := section.get("family"), str):
        return section
    plain = _POWER_LINK.sub(lambda power: _power_link(power[1]), re.sub("[\"']", "", written))
    call = _CALL.fullmatch(plain)
    # Bare, Gamma has always been our name, with its log link.
    if not call or call["name"] not in _FAMILIES or call[0].strip() == "Gamma":
        return section
    family, defaults = _FAMILIES[call["name"]]
    listed = [part.strip() for part in (call["arguments"] or "").split(",") if part.strip()]
    if call["name"] == "tweedie" and listed and not re.match(r"(link\s*=\s*)?log$", listed[0]):
        defaults = _STATMOD_TWEEDIE
    given = _matched(listed, defaults, written)
    if given.get("type") == "poisson-link" and f"{family}-poisson-link" in FAMILIES:
        family = f"{family}-poisson-link"
        defaults = {**defaults, "type": "poisson-link", "link1": "log"}
    if given.pop("theta", None):
        raise InputError(f'{written} fixes theta, which is estimated here. Write "{family}".')
    found = {"family": family} | _power(given.pop("p", "") or given.pop("var.power", ""), section)
    if "link.power" in defaults:
        link = _power_link(given.pop("link.power", defaults["link.power"]))
    else:
        link = given.pop("link", defaults.get("link", "") if "link" not in section else "")
    if family == "gaussian" and is_logged and link in ("identity", ""):
        return section | {"family": "lognormal"}
    if changed := [f"{key} = {value}" for key, value in given.items() if value != defaults[key]]:
        raise InputError(f"{written} is not available: {listing(changed)} gives another model.")
    return section | found | _link(link, family, section, written)


def _power_link(power: str) -> str:
    return _POWER_LINKS.get(power.removesuffix(".0"), f"power {power}")


def _matched(listed: list[str], defaults: Mapping[str, str], written: str) -> dict[str, str]:
    """The arguments that are given and not NULL. As in R, names are matched before positions."""
    pairs = [[side.strip() for side in part.rpartition("=")[::2]] for part in listed]
    named = {key: value for key, value in pairs if key}
    unnamed = [value for key, value in pairs if not key]
    free = [key for key in defaults if key not in named]
    if named.keys() - defaults.keys() or len(unnamed) > len(free):
        raise InputError(
            f"{written} has an argument that is not supported. It can have {listing(defaults)}."
        )
    matched = named | dict(zip(free, unnamed, strict=False))
    return {key: value for key, value in matched.items() if value != "NULL"}


def _link(link: str, family: str, section: dict[str, Any], written: str) -> dict[str, str]:
    """The key for a link that is not the family's usual one."""
    if link and str(section.get("link", link)).lower() != link:
        raise InputError(
            f"{written} has the {link} link, and link names another. Keep one of them."
        )
    if not link or FAMILIES[family].with_link(link) == FAMILIES[family]:
        return {}
    return {"link": link}


def _power(power: str, section: dict[str, Any]) -> dict[str, Any]:
    if not power:
        return {}
    if not _NUMBER.fullmatch(power) or section.get("tweedie_power", float(power)) != float(power):
        raise InputError(
            f'give the power once, as a number in place of {power}. Plain "tweedie" estimates it.'
        )
    return {"tweedie_power": float(power)}
