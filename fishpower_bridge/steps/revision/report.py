"""What changed since the previous run."""

from collections.abc import Iterator

import numpy as np

from ...errors import listing, year_spans
from ...report import style
from ...report.content import Content
from ...report.markup import code, see
from ...report.section import Answer, ReportSection, first_answer
from ...report.style import BLUE, GREEN, GREY, ORANGE, Drawings

# Each cause in words, and its colour.
_CAUSES = {
    "new_years": ("new years of data", BLUE),
    "revised_data": ("revised data", ORANGE),
    "model": ("changes to the model", GREEN),
    "unsplit": ("causes that cannot be separated", GREY),
}
_UNSEEN = 0.0005


def _answers(content: Content) -> Iterator[Answer]:
    if "revision" in content:
        yield "What changed since the previous run?", " ".join(_size(content))


def _size(content: Content) -> Iterator[str]:
    table = content["revision"].set_index("year")
    if len(added := table.index[table["previous"].isna()]):
        yield f"Since the previous run, the index has been extended to {year_spans(added)}."
    if len(lost := table.index[table["current"].isna()]):
        yield f"The index no longer has {year_spans(lost)}, which the previous run had."
    changes, shown = table["revision"].dropna(), see("revision.png", "revision.csv")
    year = changes.abs().idxmax()
    if abs(changes[year]) < _UNSEEN:
        yield f"No year's index differs from the previous run's by as much as 0.05%{shown}."
        return
    causes = table.loc[year, table.columns.intersection(list(_CAUSES))].dropna()
    parts = [f"{causes[key]:+z.1%} from {_CAUSES[key][0]}" for key in _CAUSES if key in causes]
    split = f", with {listing(parts)}" * bool(parts)
    yield f"The largest revision is {changes[year]:+z.1%} in {year}{split}{shown}."


def _what_differs(content: Content) -> Iterator[str]:
    if "revision" not in content:
        return
    facts = content.record["summary"]["previous"]
    if "revised_records" in content:
        years = year_spans(content["revised_records"]["year"])
        yield f"The records of {years} differ from the previous run's{see('revised_records.csv')}."
    else:
        what = "records" if facts["has_checksums"] else "number of records, catch and effort"
        yield f"The {what} of the earlier years are unchanged."
    if not facts["has_checksums"]:
        yield (
            "The previous result folder has only annual totals. It cannot show a revision that "
            "leaves those unchanged, such as a corrected area."
        )
    if "revised_settings" in content:
        keys = listing(map(code, content["revised_settings"]["setting"]))
        yield f"These settings changed: {keys}{see('revised_settings.csv')}."
    elif "unsplit" not in content["revision"]:
        yield "The model and the selection of records are unchanged."
    yield from (f"{text.rstrip('.')}." for text in facts["obstacles"])
    if "unsplit" in content["revision"]:
        causes = [words for key, (words, _) in _CAUSES.items() if key not in content["revision"]]
        yield f"The effects of {listing(causes)} therefore cannot be separated."
    if facts["version"] != (version := content.record["versions"]["fishpower-bridge"]):
        yield (
            f"The previous run used fishpower-bridge {facts['version']}, and this one {version}. "
            "Any effect of that is counted with the revised data."
        )


def _methods(content: Content) -> Iterator[str]:
    if "revision" in content:
        folder = content.settings["report"]["previous"]
        yield (
            f"The index was compared with that in the folder {code(folder)}, with "
            "each scaled to a geometric mean of 1 over their common years. The revision was split "
            "in three steps. First, the previous settings were applied to the current files, for "
            "the previous years only; the change is the effect of revised data, in the logbook or "
            "any other input. Second, the current settings were applied to the same years, which "
            "gives the effect of the model and the selection of records. Third, the new years were "
            "added. The three effects multiply to the revision, and depend on this order."
        )


def _figure(content: Content) -> Drawings:
    table = content["revision"]
    figure, (left, right) = style.panels(2, height=2.7)
    style.baseline(left, table["year"], table["previous"], "Previous")
    left.plot(table["year"], table["current"], "o-", color="black", label="Current")
    style.year_axis(left, "Index")
    left.legend(loc="lower left", ncols=2)
    right.axhline(0, color=GREY, lw=0.7)
    for key in table.columns.intersection(list(_CAUSES)):
        words, colour = _CAUSES[key]
        style.line(right, table["year"], 100 * table[key], color=colour, label=words.capitalize())
    right.plot(table["year"], 100 * table["revision"], "o", color="black", label="Total")
    style.year_axis(right, "Revision (%)", from_zero=False)
    reach = max(1, *np.abs(right.get_ylim()))  # or rounding errors would fill the panel
    right.set(xlim=left.get_xlim(), ylim=(-reach, reach))
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower right", ncols=4)
    caption = "The previous and the current index (left), and the causes of the revision (right)."
    yield "revision", caption, figure


SECTION = ReportSection(
    title="Changes since the previous run",
    about="These tables show what differs from the previous run.",
    answers=[_answers],
    findings=[_what_differs],
    abstract=[first_answer(_answers)],
    paragraphs=[_methods],
    tables={
        "revision": "The previous and the current index, and the causes of the revision",
        "revised_records": "The years whose records differ from those of the previous run",
        "revised_settings": "The settings that differ from those of the previous run",
    },
    headings={
        "revision.previous": "Previous index",
        "revision.current": "Current index",
        "revision.revised_data": "From revised data",
        "revision.model": "From the model",
        "revision.new_years": "From new years",
        "revision.unsplit": "From causes that cannot be separated",
        "previous_records": "Records fitted before",
        "revised_records.records": "Records fitted now",
        "catch_change": "Change in catch",
        "effort_change": "Change in effort",
        "revised_records.changed": "What changed",
    },
    percentages=("revision", *_CAUSES, "catch_change", "effort_change"),
    figures={"revision": _figure},
    annex=("revision.csv",),
    essential=("revision.png",),
)
