from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.rbridge.check import check_against_r
from fishpower_bridge.report import outline
from fishpower_bridge.steps.targeting.clusters import silhouette
from fishpower_bridge.steps.targeting.composition import compose
from fishpower_bridge.steps.targeting.method import find_tactics
from fishpower_bridge.steps.targeting.r_check import TargetingCase
from fishpower_bridge.steps.targeting.report import SECTION
from fishpower_bridge.steps.targeting.settings import Targeting
from tests.helpers import close, mentions, refused
from tests.simulators.mixed_fishery import DECLINE, OTHERS, simulate_mixed_fishery

HAULS = simulate_mixed_fishery(1, years=6, trips=60).rename(columns={"cod": "catch"})
SPECIES = f"species = {['catch', *OTHERS]}"
PCA, HABITAT = 'method = "pca"', 'method = "stephens-maccall"'
THREE = 'clusters = 3\nby = "trip"'


def run(project, keys=THREE, records=HAULS, formula="year", more="", data=SPECIES):
    model = f'formula = "{formula}"\nfamily = "tweedie"\ntweedie_power = 1.3\ndiagnostics = false'
    return project.run(records, f"[targeting]\n{keys}\n[model]\n{model}\n{more}", data)


def found(frame, species=OTHERS, **keys):
    settings = Targeting(**keys)
    composition = compose(frame, species, settings.by, settings.min_occurrence)
    return TargetingCase(frame, species, settings, find_tactics(frame, composition, settings))


def trend_error(index):
    return np.polyfit(np.arange(len(index)), np.log(index), 1)[0] - DECLINE


@pytest.mark.parametrize("shift", [True, False])
@pytest.mark.parametrize("keys", ['by = "trip"', PCA, HABITAT])
def test_the_bias_of_a_shift_goes_and_none_is_added(project, keys, shift):
    hauls = simulate_mixed_fishery(2, shift=shift, one_habitat=keys == HABITAT)
    results = run(project, keys, hauls.rename(columns={"cod": "catch"}), "year + vessel")
    table = results.tables["targeting_index"]
    before, after = trend_error(table["without"]), trend_error(table["index"])
    assert before < -0.05 and abs(after / before) < 0.25 if shift else abs(after) < 0.015
    close(table["without"] * table["step"], results.index["index"])
    assert not mentions(results.warnings, "separates")


def test_the_rule_finds_the_true_tactics_and_their_catch_rates(project):
    tables = run(project, 'by = "trip"').tables
    assert tables["targeting_number"].query("chosen")["number"].tolist() == [3]
    assert tables["tactics"]["n"].tolist() == HAULS["aim"].value_counts().tolist()
    rates = np.array([30, 6, 1.5])[HAULS["aim"].value_counts().index]
    close(tables["tactics"]["effect"], rates / rates[0], rel=0.2)
    assert "catch" not in set(tables["tactic_composition"]["species"])


def test_the_silhouette_of_four_points_on_a_line():
    x = np.array([0, 1, 4, 10.0])
    width = silhouette(np.abs(x - x[:, None]), np.array([0, 0, 0, 1]))
    close(width, np.mean([1 - 2.5 / 10, 1 - 2 / 9, 1 - 3.5 / 6, 0]))


@pytest.mark.parametrize("by", ["record", "vessel-month"])
@pytest.mark.parametrize("method", ["cluster", "pca", "stephens-maccall"])
def test_neither_row_order_nor_units_matter(method, by):
    other = HAULS.sample(frac=1, random_state=1)
    other[list(OTHERS)] /= 1000
    keys = {"method": method, "by": by, "clusters": 6 if method == "cluster" else None}
    first, second = (
        pd.DataFrame(found(frame, **keys).result.columns, frame.index) for frame in (HAULS, other)
    )
    pd.testing.assert_frame_equal(first, second.sort_index(), atol=1e-8)


def test_r_agrees_on_awkward_records_and_sees_a_wrong_one():
    d = HAULS.assign(
        trip=HAULS["trip"].mask(HAULS.index % 97 == 0),
        sole=HAULS["sole"].mask(HAULS.index % 53 == 0, -9),
        catch=HAULS["catch"].mask(HAULS.index % 41 == 0),
        rare=1.0 * (HAULS.index == 5),
        twin=HAULS["plaice"],
        companion=1.0 * ((HAULS["catch"] > 0) & (HAULS.index % 7 == 0)),
    )
    d.loc[100:119, list(OTHERS)] = 0
    species = [*OTHERS, "rare", "twin", "companion"]
    cases = {
        f"{method} {by}": found(d, species, method=method, by=by, clusters=clusters)
        for method, clusters in [("cluster", 4), ("pca", None), ("stephens-maccall", None)]
        for by in ("record", "trip")
    }
    cases["given"] = found(d, method="stephens-maccall", threshold=0.5)
    for name in ("cluster record", "pca trip", "given"):
        result = cases[name].result
        columns = {key: values.copy() for key, values in result.columns.items()}
        values = next(iter(columns.values()))
        values[1] = next(v for v in values[2:] if v != values[1] and not pd.isna(v))
        cases[f"wrong {name}"] = replace(cases[name], result=replace(result, columns=columns))
    values = check_against_r(cases, 120).values
    assert set(values["stage"]) == set(cases)
    wrong = values[~values["agree"]]
    assert wrong["stage"].tolist() == [name for name in cases if name.startswith("wrong")], wrong
    assert wrong["r"].tolist() == [1, 1, 1]


def test_records_with_no_other_catch_are_fitted_and_those_with_a_blank_are_listed(project):
    d = HAULS.assign(sole=HAULS["sole"].mask(HAULS.index < 3))
    d.loc[100:139, list(OTHERS)] = 0
    none = (d[list(OTHERS)] == 0).all(axis=1).sum()
    results = run(project, "clusters = 3", d)
    assert results.tables["tactics"].set_index("tactic")["n"]["none"] == none
    assert results.dropped["row"].tolist() == [2, 3, 4]
    assert mentions(results.warnings, "no composition for 3 records", "blank_catch")
    assert "other_catch" in run(project, PCA, d, "year + pc1").fit["formula"]
    assert run(project, THREE, d).index["n"].sum() == len(d)


def test_the_threshold_selects_as_many_as_had_the_species():
    # With one other species, the probabilities are the shares: 30 of 40, and 12 of 60.
    catch = np.repeat([1, 0, 1, 0], [30, 10, 12, 48])
    d = pd.DataFrame({"catch": catch, "ling": np.repeat([5, 0], [40, 60]), "effort": 1, "year": 1})
    habitat = found(d, ["ling"], method="stephens-maccall").result.estimate
    close(habitat.coefficients, np.log([12 / 48, 30 / 10 * 48 / 12]), rel=1e-5)
    assert habitat.selected.tolist() == (d["ling"] > 0).tolist()


def test_the_selection_leaves_the_totals_whole(project):
    results = run(project, HABITAT)
    sizes = results.tables["tactics"].set_index("tactic")["n"]
    assert (results.index["n"].sum(), len(results.dropped)) == tuple(sizes)
    close(results.effort["nominal_effort"], HAULS.groupby("year")["effort"].sum())


def test_a_formula_may_use_the_columns_in_its_own_way(project):
    assert run(project, formula="tactic + year").fit["formula"] == "tactic + year"
    results = run(project, f'{PCA}\nby = "trip"', formula="year + poly(pc1, 2)")
    assert results.fit["formula"] == "year + poly(pc1, 2)"
    results = run(project, more="[select]\nwhere = 'tactic != 3'")
    assert len(results.dropped) == results.tables["tactics"]["n"][2]


def test_named_models_and_index_vessels_get_the_term_and_no_vessel_is_named(project):
    d = HAULS.assign(vessel="Skua" + (HAULS["vessel"] % 4).astype(str))
    more = """[models.plain]\nformula = "year + month"\n[report]\nanonymise = true
    [power]\nindex_vessels = ["Skua1"]\nformula = "year"
    """
    results = run(project, records=d, more=more)
    assert results.tables["models"]["formula"].str.contains("tactic").all()
    assert "tactic" in set(results.tables["reference_coefficients"]["term"])
    results.write(project.out, report=False)
    assert not any(b"Skua" in content for content in project.snapshot().values())


@pytest.mark.parametrize("keys", [THREE, HABITAT])
def test_a_spatial_field_is_in_both_indices(project, keys):
    x, y = np.random.default_rng(1).uniform(0, 100, (2, len(HAULS)))
    d = HAULS.assign(x=x, y=y, catch=HAULS["catch"] * np.exp(np.sin(x / 20)))
    space = '[space]\nx = "x"\ny = "y"\nspatiotemporal = "off"\ncutoff_km = 25'
    table = run(project, keys, d, more=space).tables["targeting_index"]
    assert trend_error(table["without"]) + 0.04 < trend_error(table["index"]) < 0.04


def test_a_long_logbook_gives_the_same(project):
    wide = HAULS.rename(columns={"catch": "cod"}).assign(haul=HAULS.index)
    rows = wide.melt(["year", "vessel", "trip", "haul", "effort"], ["cod", *OTHERS], "spp", "catch")
    rows = rows[(rows["catch"] > 0) | (rows["spp"] == "sole")]
    long = run(
        project, records=rows, data='species_column = "spp"\ntarget = "cod"\nrecord = "haul"'
    )
    close(long.index["index"], run(project).index["index"])


def test_the_modelled_species_stays_out_under_any_name(project):
    d = HAULS.assign(tonnes=HAULS["catch"] / 1000, small=HAULS["catch"] * (HAULS.index % 2))
    d = d.assign(large=d["catch"] - d["small"], all=d[["catch", *OTHERS]].sum(axis=1))
    d, data = d.drop(columns="catch"), f"species = {['tonnes', 'small', 'large', 'all', *OTHERS]}"
    more = '[derive]\ncatch = "small + large"'
    results = run(project, f'{THREE}\nleave_out = ["Sole"]', d, more=more, data=data)
    assert set(results.tables["targeting_species"]["species"]) == set(OTHERS) - {"sole"}


def test_warnings(project):
    assert not run(project).warnings
    notes = run(project, "clusters = 6\ninclude_modelled = true").warnings
    assert mentions(notes, "include_modelled", "understates")
    assert mentions(notes, "A tactic separates the zeros", "always caught")
    closed = HAULS.assign(sole=HAULS["sole"] * (HAULS["year"] > 2011))
    assert mentions(run(project, records=closed).warnings, "no sole in 2010-2011", "leave_out")
    notes = run(project, more='stepwise = "deviance"\nmin_gain = 0.9').warnings
    assert mentions(notes, "[targeting] has no effect")


def test_a_cluster_that_came_with_the_logbook_is_warned_of(project):
    d = HAULS.assign(ft=np.where(HAULS["catch"] > 50, "b", "a"))
    model = '[model]\nformula = "year + ft"\nfamily = "tweedie"\ntweedie_power = 1.3'
    assert mentions(project.run(d, f"{model}\ndiagnostics = false").warnings, "ft separates")


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ({"data": ""}, "no other species"),
        ({"data": 'species = ["sole"]'}, "at least 2 other species"),
        ({"keys": f"{PCA}\nclusters = 3"}, 'clusters needs method = "cluster"'),
        ({"keys": f"{HABITAT}\ninclude_modelled = true"}, "include_modelled cannot"),
        ({"keys": f"{HABITAT}\nthreshold = 1"}, "no record is above"),
        ({"keys": HABITAT, "records": HAULS[HAULS["catch"] > 0]}, "10 without"),
        ({"keys": f"{PCA}\ncomponents = 1", "formula": "year + s(pc2)"}, "gives no pc2"),
        ({"keys": f"{PCA}\ncomponents = 7"}, "there is no pc7"),
        ({"keys": 'leave_out = ["sol"]'}, "Perhaps you meant 'sole'"),
        ({"records": HAULS.assign(tactic=1)}, "has one already"),
        ({"records": HAULS.drop(columns="trip")}, "trip"),
        ({"records": HAULS.assign(**dict.fromkeys(OTHERS, 1))}, "too few different"),
    ],
)
def test_refusals(project, arguments, phrase):
    with refused(phrase):
        run(project, **arguments)


@pytest.mark.parametrize(
    ("keys", "cited"),
    [(THREE, "Bigelow"), (f"{PCA}\ncomponents = 1", "Kerwath"), (HABITAT, "subsetting logbook")],
)
def test_the_report_says_what_was_done(project, keys, cited):
    content = run(project, keys).content()
    assert mentions(outline.references(outline.paragraphs(content)), cited)
    assert "relative to 2010, by +" in dict(outline.answers(content))["Does targeting matter?"]
    drawn = [d for name, draw in SECTION.figures.items() if name in content for d in draw(content)]
    assert len(drawn) == 2


def test_a_selection_by_tactic_is_a_step_in_the_index(project):
    d = HAULS.assign(depth=HAULS.index % 10)
    everyone = run(project, records=d, more="[select]\nwhere = 'depth > 0'").targeting_index
    results = run(project, records=d, more="[select]\nwhere = 'tactic == 1 & (depth > 0)'")
    close(results.targeting_index["without"], everyone["without"])
    assert not mentions(results.warnings, "one level")


def test_a_presence_formula_without_the_tactic_is_warned_of(project):
    for terms, warned in [("year", True), ("year + tactic", False)]:
        model = f'family = "delta-gamma"\npresence_formula = "{terms}"\ndiagnostics = false'
        results = project.run(HAULS, f"[targeting]\n{THREE}\n[model]\n{model}", SPECIES)
        assert mentions(results.warnings, "Add tactic to it") == warned


def test_dropping_rare_species_before_widening_changes_nothing(project, monkeypatch):
    hauls = HAULS.assign(haul=HAULS.index, rare=1.0 * (HAULS.index == 5))
    species = ["catch", *OTHERS, "rare"]
    long = hauls.melt(["haul", "trip", "year", "vessel", "effort"], species, "species", "kg")
    data = 'record = ["haul"]\nspecies_column = "species"\ntarget = "catch"'
    arguments = project, THREE, long[long["kg"] > 0], "year", '[columns]\ncatch = "kg"', data
    whole = run(*arguments)
    monkeypatch.setattr("fishpower_bridge.logbook.shapes.combine._MAX_CELLS", 0)
    close(run(*arguments).index["index"], whole.index["index"])
