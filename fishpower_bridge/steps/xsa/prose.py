"""What the report says of the assessment."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import listing, quoted, year_spans
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer
from ...report.text import amount
from .names import BASE


def shown(content: Content) -> dict[str, str]:
    """The scenarios in words, without a corrected one that is only the standardised."""
    names, ssb = (
        list(content["xsa_summary"]["scenario"]),
        content["xsa"].set_index("scenario")["ssb"],
    )
    words = {BASE: "nominal effort" if "corrected" in names else "the tuning file as it is"}
    for name in names[1:]:
        if name.startswith("creep"):
            words[name] = f"{100 * float(name.split()[1]):g}% creep a year"
        elif name != "corrected" or not np.allclose(ssb[name], ssb["standardised"], 1e-9, 0):
            words[name] = f"{name} effort"
    return words


def answers(content: Content) -> Iterator[Answer]:
    if "xsa" in content:
        yield _last_year(content)
    if "xsa_creep" in content:
        yield _creep(content)


def _creep(content: Content) -> Answer:
    row = content["xsa_creep"].iloc[0]
    return (
        "What creep does the assessment imply?",
        f"When the assessment is tuned only by {row['against']}, the catchability of "
        f"'{row['fleet']}' changes by {row['estimate']:+z.1f}% a year, with a 95% confidence "
        f"interval of {row['lower']:+z.1f}% to {row['upper']:+z.1f}%{see('xsa_creep.png')}."
        + " That change may be due to chance."
        * bool(row["lower"] < 0 < row["upper"]),
    )


def _last_year(content: Content) -> Answer:
    words, table = shown(content), content["xsa_summary"]
    base, *others = table[table["scenario"].isin(words)].itertuples()
    text = (
        f"In Extended Survivors Analysis (XSA) with {words[BASE]}, the fishing mortality (F) of "
        f"{base.year} is {base.fbar:.2f} and the spawning stock biomass (SSB) is "
        f"{amount(base.ssb)}{see('xsa.png', 'xsa_summary.csv')}."
    )
    # The correction that is exported comes first.
    for row in sorted(others, key=lambda r: (r.scenario != "corrected", "creep" in r.scenario)):
        text += (
            f" With {words[row.scenario]}, F is {row.fbar:.2f} ({row.fbar_change:+z.0f}%) and SSB "
            f"{amount(row.ssb)} ({row.ssb_change:+z.0f}%)."
        )
    if not table["converged"].all():
        text = f"XSA DID NOT CONVERGE, so do not use these numbers. {text}"
    return "What does it do to the assessment?" if others else "What does XSA give?", text


def assessment(content: Content) -> Iterator[str]:
    if "xsa" not in content:
        return
    facts, settings = content.record["summary"]["xsa"], content.settings["xsa"]
    control, (first, plus) = settings["control"], facts["ages"]
    yield (
        "The stock was assessed by Extended Survivors Analysis (Shepherd 1999; Darby and Flatman "
        f"1994) over {facts['years'][0]}-{facts['years'][1]} and ages {first} to {plus}+, with "
        f"mean F over ages {facts['fbar'][0]} to {facts['fbar'][1]}. This tests the tuning "
        "fleets, and does not replace the working group's assessment."
    )
    files = settings["files"]
    catch = " plus ".join(file["file"] for file in files["catch_numbers"])
    yield (
        f"Catch numbers are from {catch}, stock weights from {files['stock_weights']['file']}, M "
        f"from {files['m']['file']} and maturity from {files['maturity']['file']}; SSB is in the "
        "units of numbers times weights."
    )
    used = content["xsa_catchability_by_year"].groupby("fleet", sort=False)
    fleets = (
        f"'{name}' ({rows['year'].min()}-{rows['year'].max()}, at age {year_spans(rows['age'])})"
        for name, rows in used
    )
    yield f"It was tuned by {listing(fleets, 30)}."
    yield from _control(control, first, plus)


def _control(control: dict[str, Any], first: int, plus: int) -> Iterator[str]:
    has_power = control["rage"] >= first
    power = f"depends on abundance up to age {control['rage']}"
    yield (
        f"Catchability is the same from age {min(control['qage'], plus - 1)} on, and "
        f"{power if has_power else 'does not depend on abundance'}; standard errors are at least "
        f"{control['min_nse']:g}."
    )
    targets = []
    if control["shk_f"]:
        targets.append(
            f"the mean F of {control['shk_yrs']} years or {control['shk_ages']} ages (standard "
            f"error {control['fse']:g})"
        )
    if control["shk_n"] and has_power:
        targets.append(f"the population mean up to age {control['rage']}")
    yield f"Survivors are shrunk to {listing(targets)}." if targets else "There is no shrinkage."
    taper = f"a taper of power {control['tspower']:g}" if control["tspower"] else "equal weights"
    equation = "the exact catch equation" if control["vpa"] else "Pope's approximation"
    yield f"Tuning has {taper} over {control['tsrange']} years, and cohorts follow {equation}."


def scenarios(content: Content) -> Iterator[str]:
    if "xsa" not in content:
        return
    studied, words = content.record["summary"]["xsa"]["fleets"], shown(content)
    if len(words) > 1:
        yield (
            f"The scenarios differ only in {quoted(studied)}: {listing(words.values())}. The "
            f"scenario named base has {words[BASE]}."
        )
    if "standardised" in words and (replaced := content.settings["xsa"].get("fleet")):
        subject = "Those fleets take" if studied[1:] else "That fleet takes"
        names = quoted([replaced] if isinstance(replaced, str) else replaced)
        yield f"{subject} the place of {names} in the tuning file."
    if "xsa_creep" in content:
        yield (
            f"Creep from the assessment is the trend in the log catchability of {quoted(studied)}, "
            "with its effort uncorrected, when only the other fleets tune. It assumes that they "
            "do not creep. Its confidence interval allows for autocorrelation and, by a "
            "jackknife over years, for error in the other fleets."
        )
    if peels := content["xsa_summary"]["peels"].max():
        yield f"Mohn's rho is the mean relative error in the last year of up to {peels} peels."
