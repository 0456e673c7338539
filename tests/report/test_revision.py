"""[report] previous, on revisions whose causes are known."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge as fp
from fishpower_bridge.report.assemble import assemble
from fishpower_bridge.steps.records.checksums import checksums
from fishpower_bridge.steps.revision import report
from tests.helpers import MODEL, close, in_r, mentions, refused

PREVIOUS = '[report]\nprevious = "old"\n'
CAUSES = ["revised_data", "model", "new_years"]
SIMPLER = MODEL.replace(" + vessel", "")


def first_run(project, records, sections=MODEL, **options):
    project.run(records, sections, **options).write(project.folder / "old", report=False)


def text_of(results):
    body = assemble(results.content(), {}, {}).body
    return " ".join(block.text for block in body if block.kind == "paragraph")


def centred(logs):
    return logs - np.mean(logs)


def test_each_cause_is_what_separate_fits_in_r_give(project, fleet):
    old = fleet[fleet["year"] < 2010]
    first_run(project, old, SIMPLER)
    new = fleet.drop(fleet.index[fleet["year"] == 2007][:20])
    results = project.run(new, MODEL + PREVIOUS)
    r = in_r(
        """
        index <- function(terms, x) {
          fit <- glm(reformulate(terms, "cpue"), Gamma("log"), droplevels(x), control = tight)
          log(centred(exp(c(0, coef(fit)[2:5]))))
        }
        now <- d[d$kept == 1, ]; few <- c("year", "month"); all <- c(few, "vessel")
        list(a = index(few, d[d$year != 2010, ]), b = index(few, now[now$year != 2010, ]),
             c = index(all, now[now$year != 2010, ]), d = index(all, now))
        """,
        fleet.assign(kept=fleet.index.isin(new.index).astype(int)),
    )
    table = results.revision.set_index("year")
    expected = np.expm1(np.diff([r[run] for run in "abcd"], axis=0)).T
    assert np.abs(expected).max(axis=0).min() > 1e-3
    close(table.loc[:2009, CAUSES], expected, absolute=1e-6)
    close(table.loc[:2009, "revision"], np.expm1(r["d"] - r["a"]), absolute=1e-6)
    close(centred(np.log(table["current"])), np.log(results.index["index"]), absolute=1e-9)
    (row,) = results.revised_records.itertuples()
    assert (row.year, row.previous_records - row.records) == (2007, 20)
    assert results.revised_settings["setting"].tolist() == ["model.formula"]
    assert "extended to 2010" in text_of(results)
    ((*_, figure),) = report.SECTION.figures["revision"](results.content())
    assert len(figure.axes[1].lines) == 5


def test_a_catch_that_was_raised_by_a_tenth_is_a_revision_of_the_data(project, fleet):
    first_run(project, fleet)
    raised = fleet.assign(catch=fleet["catch"] * np.where(fleet["year"] == 2008, 1.1, 1))
    results = project.run(raised, MODEL + PREVIOUS)
    expected = np.expm1(centred(np.log(1.1) * (results.revision["year"] == 2008)))
    close(results.revision[CAUSES], np.outer(expected, [1, 0, 0]), absolute=1e-7)
    (row,) = results.revised_records.itertuples()
    assert (row.year, row.changed, round(row.catch_change, 9)) == (2008, "catch", 0.1)


def test_another_rate_of_creep_is_a_change_of_model(project, fleet):
    first_run(project, fleet, MODEL + "[power]\ncreep = 0.02")
    results = project.run(fleet, MODEL + "[power]\ncreep = 0.05\n" + PREVIOUS)
    expected = np.expm1(centred(np.log(1.02 / 1.05) * np.arange(6)))
    close(results.revision[CAUSES], np.outer(expected, [0, 1, 0]), absolute=1e-9)
    assert results.revised_records.empty


def test_a_new_filter_is_no_revision_of_the_records(project, fleet):
    first_run(project, fleet)
    results = project.run(fleet, MODEL + PREVIOUS, data='where = "month > 2"')
    assert results.revised_records.empty and results.revision["model"].abs().max() > 1e-3


def test_an_export_in_another_order_is_no_revision(project, fleet):
    first_run(project, fleet)
    shuffled = fleet.sample(frac=1, random_state=1).to_csv(index=False, float_format="%.13g")
    results = project.run(shuffled, MODEL + PREVIOUS)
    assert results.revised_records.empty and results.revised_settings.empty
    assert "No year's index differs" in text_of(results)


def test_changes_that_leave_the_totals_alone_are_found(project, fleet):
    first_run(project, fleet)
    d = fleet.copy()
    d.loc[d.index[d["year"] == 2006][0], "vessel"] = "V99"
    rows = d.index[d["year"] == 2009]
    d.loc[rows, "month"] = d.loc[rows[::-1], "month"].to_numpy()
    changed = project.run(d, MODEL + PREVIOUS).revised_records.set_index("year")["changed"]
    assert changed.to_dict() == {2006: "vessel", 2009: "which values share a record"}


def test_changes_that_cancel_in_a_sum_change_the_checksum():
    one, other = (pd.DataFrame({"year": 2000, "month": months}) for months in ([4, 7], [5, 6]))
    assert (checksums(one, ["month"])["checksum"] != checksums(other, ["month"])["checksum"]).all()


def test_a_model_that_can_no_longer_be_fitted_leaves_two_causes_together(project, fleet):
    first_run(project, fleet[fleet["year"] < 2010], MODEL.replace("month", "depth"))
    results = project.run(fleet.drop(columns="depth"), MODEL + PREVIOUS)
    table = results.revision.dropna()
    assert list(table)[-2:] == ["unsplit", "new_years"]
    close((1 + table["unsplit"]) * (1 + table["new_years"]), 1 + table["revision"])
    assert "revised data and changes to the model therefore cannot be separated" in text_of(results)


@pytest.mark.parametrize("before", ["false", "true"])
def test_an_anonymised_comparison_names_no_vessel(project, fleet, before):
    sections = MODEL + "[select]\nwhere = \"vessel != '{}'\"\n[report]\nanonymise = {}\n"
    first_run(project, fleet, sections.format("V02", before))
    results = project.run(fleet, sections.format("V03", "true") + 'previous = "old"')
    results.write(project.out, report=False)
    assert not [name for name, data in project.snapshot().items() if b"V0" in data]
    assert ("unsplit" in results.revision) == (before == "true")


def test_fleets_are_matched_by_name(project, fleet):
    d = fleet.assign(gear=np.where(fleet.index % 2, "a", "b"))
    first_run(project, d, data='by = "gear"')
    d["catch"] *= np.where((d["gear"] == "a") & (d["year"] == 2008), 2, 1)
    results = project.run(d.replace({"gear": {"b": "c"}}), MODEL + PREVIOUS, data='by = "gear"')
    assert results.fleets["a"].revised_records["catch_change"].tolist() == pytest.approx([1])
    assert mentions(results.warnings, "'c'", "no index for this fleet")


@pytest.mark.parametrize("release", ["1", "0.2.0"])
def test_the_folder_of_an_earlier_release_says_what_it_cannot_tell(release, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "released" / release, tmp_path / "a")
    analysis = folder / "analysis.toml"
    analysis.write_text(analysis.read_text() + '\n[report]\nprevious = "out"\n')
    results = fp.run(analysis, r_check="off")
    assert results.revised_settings.empty and results.revised_records.empty
    assert results.revision["revision"].abs().max() < 1e-5
    assert "has only annual totals" in text_of(results)


def test_a_wrong_or_edited_folder_is_reported(project, fleet):
    with refused("old/run.json", "no such file"):
        project.run(fleet, MODEL + PREVIOUS)
    first_run(project, fleet)
    with refused("run.json", "is an input"):
        project.run(fleet, MODEL + PREVIOUS).write(project.folder / "old", report=False)
    index = project.folder / "old/index.csv"
    pd.read_csv(index).round(2).to_csv(index, index=False)
    windows = MODEL + PREVIOUS.replace("old", ".\\old")
    assert mentions(project.run(fleet, windows).warnings, "index.csv was edited")
    project.add("old/run.json", "{")
    with refused("[report] previous", "damaged"):
        project.run(fleet, MODEL + PREVIOUS)


def test_a_previous_model_that_was_fitted_by_ml_is_refitted(project, fleet):
    sections = (
        '[model]\nformula = "year + vessel"\ndispersion_formula = "area"\ndiagnostics = false\n'
    )
    project.run(fleet, sections).write(project.folder / "before", report=False)
    changed = sections.replace('"year + vessel"', '"year + vessel + month"')
    results = project.run(fleet, changed + '[report]\nprevious = "before"')
    assert results.revised_settings["setting"].tolist() == ["model.formula"]
    assert results.revision.notna().all(axis=None)
