"""The index at age, and how well it follows the year classes."""

from collections.abc import Iterator

import pandas as pd

from ...errors import named
from ...models.families import FAMILIES
from ...report import style
from ...report.content import Content
from ...report.markup import see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import BLUE, GREEN, GREY, Drawings

_MOST_PANELS = 24


def _fitted(content: Content) -> dict[int, str]:
    """Each fitted age, with its label."""
    fits = content["age_fits"].dropna(subset="median_se_log")
    return {row.age: f"{row.age}{'+' * row.plus_group}" for row in fits.itertuples()}


def answers(content: Content) -> Iterator[Answer]:
    if "age_fits" not in content:
        return
    fitted = _fitted(content)
    text = f"There is an index for {named('age', fitted.values())}"
    if missing := [age for age in content["age_fits"]["age"] if age not in fitted]:
        text += f", and none for {named('age', missing)}"
    if "consistency" in content:
        means = content["consistency"].mean()
        text += (
            ". The correlation between a year class's successive ages averages "
            f"{means['nominal']:z.2f} before standardising and {means['standardised']:z.2f} after"
        )
        text += f", or {means['corrected']:z.2f} once corrected" * ("power" in content)
    yield (
        "Does the fleet follow the year classes?",
        f"{text}{see('index_at_age.png', 'consistency.png')}.",
    )


def methods(content: Content) -> Iterator[str]:
    if "age_fits" not in content:
        return
    fits, family = content["age_fits"], content.settings["model"]["family"]
    if key := content.settings["ages"].get("key"):
        yield (
            f"Landings by size grade were turned into numbers at age with the keys in "
            f"{key['file']}, whose sampling error is not in the confidence intervals."
        )
    yield (
        "The model was fitted to each age separately, and each age's index is its mean predicted "
        "number per unit of effort over one set of records, common to all ages and years."
    )
    if "age_field_parameters" in content:
        yield (
            "Each age has its own random fields on the same mesh, and its index is the mean over "
            "the grid."
        )
    if content.settings["model"].get("stepwise"):
        yield "Each age's terms were selected independently."
    if len(changed := fits["age"][fits["family"] == f"delta-{family}"]):
        yield f"Because of zeros, {named('age', changed)} took a delta-{family} model."
    uncorrected = not content.settings.get("space", {}).get("bias_correction", True)
    if FAMILIES[family].is_logged or "variance_components" in content or uncorrected:
        yield (
            "This model does not predict means, so each age's predictions were scaled by the "
            "ratio of its observed to its predicted catch rates."
        )
    if "power" in content:
        yield "Every age was divided by the same fishing power, that of the whole catch."
    yield "The tuning file holds these indices, with an effort of 1."
    for age in fits["age"][fits["plus_group"]]:
        yield (
            f"Age {age} is a plus group. A tuning file cannot say so, and an assessment must not "
            "take it for a single year class."
        )


def indices(content: Content) -> Drawings:
    table, ages = content["index_at_age"], list(_fitted(content).items())[:_MOST_PANELS]
    figure, panels = style.panels(len(ages), 3, 1.7 if len(ages) > 3 else 2.4, sharex=True)
    for axes, (age, name) in zip(panels, ages, strict=True):
        of_age = table[table["age"] == age]
        style.baseline(axes, of_age["year"], of_age["nominal"], "Nominal")
        if "power" in content:
            style.line(axes, of_age["year"], of_age["corrected"], color=GREEN, label="Corrected")
        style.band(axes, of_age, "index", ("lower", "upper"), BLUE, "Standardised")
        style.year_axis(axes, "")
        axes.set(title=f"Age {name}", xlabel="")
    figure.supylabel("Numbers per unit of effort", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    caption = "The index and the nominal CPUE at each age, with 95% confidence intervals."
    yield "index_at_age", caption, figure


def consistency(content: Content) -> Drawings:
    table = content["consistency"]
    figure, (axes,) = style.panels(height=2.6)
    x = pd.Series(range(len(table)))
    axes.axhline(0, color=GREY, lw=0.7)
    style.baseline(axes, x, table["nominal"], "Nominal")
    axes.plot(x, table["standardised"], "o-", color=BLUE, label="Standardised")
    if "power" in content:
        axes.plot(x, table["corrected"], "^-", color=GREEN, label="Corrected")
    style.level_axis(axes, [f"{row.age}-{row.next_age}" for row in table.itertuples()], "Ages")
    axes.set(ylabel="Correlation", ylim=(None, 1.05))
    style.legend_beside(figure, axes)
    caption = "The correlation of a year class's log index at one age with that at the next."
    yield "consistency", caption, figure


SECTION = ReportSection(
    title="Index at age",
    about="These results describe the fit to each age, and the internal consistency of the index.",
    abstract=[first_answer(answers)],
    annex=("age_fits.csv", "consistency.csv"),
    essential=("index_at_age.png",),
    tables={
        "index_at_age": "Mean numbers per unit of effort at each age",
        "age_fits": "The fit to each age",
        "age_field_parameters": "Each age's random fields",
        "consistency": "Internal consistency: correlation between a year class's successive ages",
    },
    unprinted=("index_at_age", "age_field_parameters"),
    headings={
        "positive": "Records with the age",
        "median_se_log": "Median SE (log)",
        "age_fits.years": "Years with the age",
        "consistency.nominal": "Nominal",
        "consistency.standardised": "Standardised",
        "consistency.corrected": "Corrected",
    },
    answers=[answers],
    paragraphs=[methods],
    figures={"index_at_age": indices, "consistency": consistency},
)
