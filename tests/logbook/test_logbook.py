import numpy as np
import pandas as pd

import fishpower_bridge
from fishpower_bridge.logbook.composition import assign_metiers
from tests.helpers import MODEL, close, mentions, refused


def spoiled(records, *changes):
    records = records.astype(object)
    for position, (column, value) in enumerate(changes):
        records.loc[position, column] = value
    return records


def test_every_record_is_fitted_or_listed(project, fleet):
    faults = [
        ("effort", 0),
        ("effort", -9),
        ("effort", None),
        ("catch", -9),
        ("catch", "#DIV/0!"),
        ("catch", 9999),
        ("vessel", " "),
        ("month", 13),
        ("year", "Total"),
        ("catch", 0),
    ]
    results = project.run(
        "Title\n" + spoiled(fleet, *faults).to_csv(index=False),
        MODEL + 'zeros = "drop"',
        data="missing = [9999]",
    )
    assert results.dropped["row"].tolist() == list(range(3, 13))
    assert set(results.dropped["file"]) == {"log.csv"}
    words = [
        "zero or negative",
        "zero or negative",
        "effort is missing",
        "negative",
        "catch is missing",
        "catch is missing",
        "vessel is missing",
        "impossible date",
        "year",
        "zero catch",
    ]
    assert all(
        word in reason for word, reason in zip(words, results.dropped["reason"], strict=True)
    )
    close(results.index["index"], project.run(fleet[10:]).index["index"])
    close(results.effort["catch"].sum(), fleet["catch"].drop([3, 4, 5, 8, 9]).sum())


def test_a_blank_catch_is_missing_unless_the_user_says_so(project, fleet_with_zeros):
    model, blanks = (
        MODEL + 'family = "delta-gamma"',
        fleet_with_zeros.replace({"catch": {0: np.nan}}),
    )
    assert mentions(project.run(blanks, model).warnings, "blank", 'blank_catch = "zero"')
    close(
        project.run(blanks, model, data='blank_catch = "zero"').index,
        project.run(fleet_with_zeros, model).index,
    )


def test_a_date_gives_the_calendar_roles(project, fleet):
    dated = fleet.drop(columns=["year", "month"]).assign(
        When=[f"28/{m}/{y}" for m, y in zip(fleet["month"], fleet["year"], strict=True)]
    )
    results = project.run(
        spoiled(dated, ("When", "31/2/2005")), '[columns]\ndate = "when"\n' + MODEL
    )
    close(results.index, project.run(fleet[1:]).index)
    assert results.dropped["row"].tolist() == [2]
    assert mentions(results.warnings, "impossible", "row 2")


def test_spellings_are_merged_and_oddities_flagged(project, fleet):
    messy = spoiled(
        pd.concat([fleet, fleet.tail(1)], ignore_index=True),
        ("vessel", "v 01"),
        ("catch", 1e7),
        ("depth", -999),
    )
    results = project.run(
        messy,
        '[model]\nformula = "year + vessel + depth"\nfamily = "lognormal"\ndiagnostics = false',
    )
    assert results.fit["n"] == len(messy) and mentions(results.warnings, "'v 01' into 'V01'")
    assert results.flagged["row"].tolist() == [3, len(messy) + 1]
    assert mentions(results.warnings, "depth is -999", "missing = [-999]")


def test_a_slip_in_a_numeric_column_does_not_make_it_a_factor(project, fleet):
    with refused("row 2, column depth: 'deep'", "factor(depth)"):
        project.run(spoiled(fleet, ("depth", "deep")), '[model]\nformula = "year + depth"')


def test_choices_that_could_surprise_are_reported(project, fleet):
    records = fleet.assign(hp=1, depth=(fleet["depth"] * 9).round().map("{} m".format))
    records["when"] = records["year"].astype(str) + "-06-01"
    records.loc[0, "year"] = 1999
    project.add("vessels.csv", pd.DataFrame({"vessel": fleet["vessel"].unique(), "hp": 2}))
    sections = (
        '[columns]\ndate = "when"\n[model]\nformula = "year + depth + hp"\ndiagnostics = false'
    )
    warnings = project.run(records, sections, data='join = "vessels.csv"').warnings
    assert mentions(warnings, "differs from the year column in 1 record")
    assert mentions(warnings, "hp is taken from the logbook, not vessels.csv")
    assert mentions(warnings, "depth holds text", "remove its units")


def test_several_files_with_their_own_conventions(project, fleet):
    project.add("a.csv", fleet[:300])
    project.add(
        "b.csv",
        spoiled(fleet[300:].reset_index(drop=True), ("effort", 0))[::-1]
        .astype({"catch": float})
        .to_csv(sep=";", decimal=",", index=False),
    )
    path = project.add("both.toml", '[data]\nfile = ["a.csv", "b.csv"]\n' + MODEL)
    results = fishpower_bridge.run(path, r_check="off")
    assert results.dropped[["file", "row"]].to_numpy().tolist() == [["b.csv", 301]]
    close(results.index["index"], project.run(fleet.drop(300)).index["index"])


def test_other_fleets_records_are_listed_and_never_judged(project, fleet):
    others = fleet.head(3).assign(vessel="UNLISTED", catch="lots", gear="GNS")
    project.add("vessels.csv", pd.DataFrame({"vessel": fleet["vessel"].unique(), "hp": 1}))
    results = project.run(
        pd.concat([fleet.assign(gear="OTB"), others]),
        data="where = \"gear == 'otb'\"\njoin = ['vessels.csv']",
    )
    assert len(results.dropped) == 3
    close(results.effort, project.run(fleet).effort)


def test_joins(project, fleet):
    register = pd.DataFrame({"Boat": sorted(fleet["vessel"].unique()), "hp": np.arange(8) + 100})
    records, sections = (
        fleet.rename(columns={"vessel": "Boat"}),
        '[columns]\nvessel = "Boat"\n[model]\nformula = "year + log(hp)"\ndiagnostics = false',
    )

    def run(table):
        project.add("vessels.csv", table)
        return project.run(records, sections, data='join = ["vessels.csv"]')

    expected = project.run(records.merge(register), sections).index
    close(run(register[::-1]).index, expected)
    close(
        run(
            register.assign(Boat=register["Boat"].str.lower()).rename(columns={"Boat": "vessel"})
        ).index,
        expected,
    )
    with refused("vessels.csv has no row for vessel 'V01'", "log.csv, row 2"):
        run(register[1:])
    with refused("more than one row for vessel 'V08'", "row 9 and 10"):
        run(pd.concat([register, register.tail(1)]))
    with refused("shares no role", "on = "):
        run(register.rename(columns={"Boat": "id"}))


def test_selection_table_and_whole_fleet_totals(project, fleet):
    rare = pd.concat(
        [fleet.head(4).assign(vessel="short"), fleet.groupby("year").head(1).assign(vessel="thin")]
    )
    records = pd.concat([fleet.query("vessel <= 'V03'"), rare])
    results = project.run(
        records, MODEL + '[select]\nwhere = "month != 12"\nmin_years = 2\nmin_records = 10'
    )
    removed = [
        records["month"] == 12,
        *((records["vessel"] == v) & (records["month"] != 12) for v in ("short", "thin")),
    ]
    expected = [
        [rows.sum(), n, records["catch"][rows].sum() / records["catch"].sum()]
        for rows, n in zip(removed, (0, 1, 1), strict=True)
    ]
    close(results.selection.set_index("rule"), expected)
    close(results.effort["nominal_effort"], records.groupby("year")["effort"].sum())
    with refused("no record is left", "min_years"):
        project.run(records, MODEL + "[select]\nmin_years = 50")


def test_selection_by_shares_and_presence(project, fleet):
    fleet["other"] = fleet["catch"] * np.where(fleet["month"] == 1, 9.5, 9)
    sections = MODEL + "[select]\nmin_species_share = 0.1\nevery_year = true\nmin_catch_share = 0.2"
    kept = fleet[fleet["month"] != 1]
    kept = kept[kept.groupby("vessel")["year"].transform("nunique") == 6]
    kept = kept[kept.groupby("vessel")["catch"].transform("sum") >= 0.2 * kept["catch"].sum()]
    assert (
        project.run(fleet, sections, data='species = ["catch", "other"]').fit["n"] == len(kept) > 0
    )


def test_metiers_follow_the_first_rule_met(project, fleet):
    catches = pd.DataFrame(
        {
            "monk": [20, 19, 0, 0, np.nan],
            "cod": [50, 40, 0, 39, 0],
            "nephrops": [30, 0, 10, 9, 0],
            "total_catch": 100,
        }
    )
    rules = [
        ("benthic", ["monk"], 0.2),
        ("demersal", ["cod"], 0.4),
        ("nephrops", ["nephrops"], 0.1),
    ]
    assert assign_metiers(catches, rules, "mixed").tolist() == [
        "benthic",
        "demersal",
        "nephrops",
        "mixed",
        np.nan,
    ]
    sections = '[model]\ndiagnostics = false\n[metier]\nrules = [{ name = "aimed", species = ["catch"], min_share = 0.5 }]'
    results = project.run(fleet.assign(cod=200), sections, data='species = ["catch", "cod"]')
    assert results.coefficients.query("term == 'metier'")["estimate"].item() < -0.3
