"""One verdict of R on a run with several fleets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import count, listing, quoted
from ...rbridge.verdict import RCheck

_WORST_FIRST = ("disagree", "not_run", "agree_in_part", "agree_on_subset", "agree")
_QUALIFIED = {
    "agree_in_part": "R could check only some of the results for",
    "agree_on_subset": "R checked a subset of the records for",
}


def together(
    fleets: Mapping[str, RCheck], stock: RCheck | None, unchecked: Sequence[str]
) -> RCheck:
    """`stock` is the verdict on the steps about the whole stock, if they have cases."""
    every = {f"'{name}'": one for name, one in fleets.items()} | (
        {"the stock": stock} if stock else {}
    )
    name, worst = min(every.items(), key=lambda item: _WORST_FIRST.index(item[1].status))
    alike = [other for other, one in every.items() if one.status == worst.status and other != name]
    if worst.status.startswith("agree"):
        message = _agreement(fleets, stock)
    elif len({one.message for one in every.values()}) == 1:
        message = worst.message
    else:
        message = f"For {name}: {worst.message}"
        if alike:
            also = "R also disagrees" if worst.status == "disagree" else "Nor was the check run"
            message += f" {also} for {listing(alike)}."
    stock = stock or RCheck("", "", not_checked=unchecked)
    lists = {"Checked": stock.checked, "Not checked": stock.not_checked}
    return replace(
        stock,
        status=worst.status,
        message=message + "".join(f" {k}: {'; '.join(v)}." for k, v in lists.items() if v),
        brief=message,
        transport=worst.transport,
        r_version=worst.r_version,
    )


def _agreement(fleets: Mapping[str, RCheck], stock: RCheck | None) -> str:
    every = [*fleets.values(), *filter(None, [stock])]
    values = sum(len(one.values) for one in every if one.values is not None)
    scope = count(len(fleets), "fleet") + " and on the results for the stock" * bool(stock)
    sentences = [f"R agrees on {scope}: {count(values, 'value')} compared."]
    for status, words in _QUALIFIED.items():
        if names := [name for name, one in fleets.items() if one.status == status]:
            sentences.append(f"{words} {quoted(names)}.")
        if stock and stock.status == status:
            sentences.append(f"{words} the stock.")
    return " ".join([*sentences, "Each fleet's r_check.json says what was checked."])
