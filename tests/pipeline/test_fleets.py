"""Several fleets in one run equal the separate runs, and share one set of files."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fishpower_bridge as fp
from fishpower_bridge.cli import main
from fishpower_bridge.formats.lowestoft.read import read_tuning
from fishpower_bridge.reading import shared
from fishpower_bridge.report.outline import paragraphs
from fishpower_bridge.report.terminal import summary
from fishpower_bridge.results.names import folder_names
from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import MODEL, close, mentions, refused
from tests.stocks import SMALL, XSA, add_stock

BY = 'by = "gear"'
NAMED = """
[fleets.Line]
data.where = "gear == 'LL'"
model.family = "lognormal"
power = false
[fleets.Trawl]
data.where = "gear == 'TR'"
"""


def gear(name, seed, **scenario):
    scenario = Scenario(**{"vessels": 6, "years": 8, "records": 400, "stock_scatter": 0} | scenario)
    records = simulate_fleet(scenario, seed).records[["year", "month", "vessel", "catch", "effort"]]
    return records.assign(gear=name, vessel=name + records["vessel"].astype(str))


@pytest.fixture(scope="module")
def gears():
    both = pd.concat([gear("LL", 1), gear("TR", 2)]).sample(frac=1, random_state=1)
    return both.reset_index(drop=True)


def same(one, other, names=("index", "effort", "coefficients")):
    for name in names:
        pd.testing.assert_frame_equal(one.tables[name], other.tables[name], rtol=1e-10)


def test_by_equals_the_separate_runs_and_reads_the_logbook_once(project, gears, monkeypatch):
    reads, read_table = [], shared.read_table
    monkeypatch.setattr(shared, "read_table", lambda *a: reads.append(a) or read_table(*a))
    results = project.run(gears, MODEL, BY)
    assert list(results.fleets) == ["LL", "TR"] and len(reads) == 1
    for name, fleet in results.fleets.items():
        alone = project.run(gears, MODEL, f"where = \"gear == '{name}'\"")
        same(fleet, alone)
        assert fleet.dropped.empty and fleet.summary["records_read"] == 400
        rows = results.indices[results.indices["fleet"] == name].drop(columns="fleet")
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), alone.index)


def test_a_named_fleet_overrides_keys_and_can_remove_a_section(project, gears):
    power = "[power]\ncreep = 0.02\n"
    other_file = '[fleets.Net]\ndata.file = "net.csv"\n'
    net = pd.read_csv(project.add("net.csv", gear("GN", 3)))
    fleets = project.run(gears, MODEL + power + NAMED + other_file).fleets
    same(fleets["Line"], project.run(gears[gears["gear"] == "LL"], MODEL + 'family = "lognormal"'))
    same(fleets["Trawl"], project.run(gears[gears["gear"] == "TR"], MODEL + power))
    same(fleets["Net"], project.run(net, MODEL + power))


def test_a_list_of_species_in_columns_or_in_rows(project, fleet):
    wide = fleet.rename(columns={"catch": "cod"}).assign(haul=np.arange(len(fleet)))
    wide["hake"] = wide["cod"][::-1].to_numpy()
    in_columns = project.run(wide, '[columns]\ncatch = ["cod", "hake"]\n' + MODEL).fleets
    long = wide.melt([*wide.columns.drop(["cod", "hake"])], var_name="species", value_name="catch")
    data = 'species_column = "species"\nrecord = "haul"\ntarget = ["cod", "hake"]'
    in_rows = project.run(long, MODEL, data).fleets
    for name in ("cod", "hake"):
        alone = project.run(wide, f'[columns]\ncatch = "{name}"\n' + MODEL)
        same(in_columns[name], alone, ["index"])
        same(in_rows[name], alone, ["index"])


def test_one_named_fleet_writes_the_folder_of_a_single_fleet(project, fleet):
    project.run(fleet, MODEL).write(project.out, report=False)
    plain = project.snapshot()
    results = project.run(fleet, MODEL + "[fleets.Only]")
    results.write(project.out, report=False)
    assert project.snapshot().keys() == plain.keys() and results.fleets == {"Only": results}
    assert project.snapshot()["index.csv"] == plain["index.csv"]


def test_the_folder_has_one_of_each_joint_file(project, gears, unrendered, monkeypatch, capsys):
    monkeypatch.setattr("fishpower_bridge.report.studio._TABLES_PER_PAINTER", 10**6)
    exports = '[export]\nformats = ["sam", "ss3", "rds"]\n[report]\nword = true\n[combine]\n'
    project.prepare(gears, MODEL + exports, BY)
    assert project.command("--r-check", "require") == 0
    files = project.snapshot()
    for name in ("report.html", "report.docx", "results.xlsx", "indices.csv", "combined.csv"):
        assert [file for file in files if file.endswith(name)] == [name]
    for name in ("index.csv", "tuning.txt", "figures/index.png", "ss3/index.txt", "r_check.json"):
        assert f"fleets/LL/{name}" in files and f"fleets/TR/{name}" in files
    joint = read_tuning(project.out / "tuning.txt").fleets
    own = [
        read_tuning(project.out / f"fleets/{name}/tuning.txt").fleets[0] for name in ("LL", "TR")
    ]
    assert list(joint) == own
    record = json.loads(files["run.json"])
    assert record["fleets"] == [{"name": n, "folder": f"fleets/{n}"} for n in ("LL", "TR")]
    assert set(record["outputs"]) == set(files) - {"run.json"}
    check = json.loads(files["r_check.json"])
    assert check["status"] == "agree" and "combined index" in check["checked"][0]
    sheet = openpyxl.load_workbook(project.out / "results.xlsx")["effort"]
    assert [row[0].value for row in sheet.rows] == ["fleet", *["LL"] * 8, *["TR"] * 8]
    page = files["report.html"].decode()
    assert page.index("figures/indices.png") < page.index("fleets/LL/figures/index.png")
    assert "R agrees on 2 fleets" in capsys.readouterr().out


def test_r_names_the_fleet_that_it_disagrees_on(project, gears, monkeypatch):
    from fishpower_bridge.steps.effort import conversion

    totals = conversion.annual_totals

    def spoilt(records):
        factor = 1.01 if records["vessel"].iloc[0].startswith("TR") else 1
        return totals(records).assign(nominal_effort=lambda t: t["nominal_effort"] * factor)

    monkeypatch.setattr(conversion, "annual_totals", spoilt)
    results = project.run(gears, MODEL, BY, r_check="auto")
    assert results.r_check["status"] == "disagree" and "'TR'" in results.r_check["message"]
    assert list(results.fleet_summary["r_check"]) == ["agree", "disagree"]


def test_a_failed_fleet_costs_the_joint_files_and_not_the_other_fleets(project, gears, capsys):
    project.prepare(gears, MODEL + '[export]\nformats = "ss3"', BY)
    assert project.command("--r-check", "off", "--no-report") == 0
    assert {"tuning.txt", "ss3/index.txt"} <= project.snapshot().keys()
    zeros = gears["catch"].mask((gears["gear"] == "TR") & (gears["month"] == 1), 0)
    project.add("log.csv", gears.assign(catch=zeros))
    assert project.command("--r-check", "off", "--no-report", "--quiet") == 4
    assert mentions([capsys.readouterr().err], "error:", "'TR'", "zero")
    files = project.snapshot()
    assert "fleets/LL/ss3/index.txt" in files
    assert not [name for name in files if name.startswith(("tuning", "ss3", "fleets/TR"))]
    assert list(pd.read_csv(project.out / "fleet_summary.csv")["status"]) == ["fitted", "failed"]
    with refused("No fleet could be fitted", "no column 'tide'"):
        project.run(gears, '[model]\nformula = "year + tide"', BY)


def test_thin_groups_and_records_without_a_group_are_listed(project, gears):
    log = pd.concat([gears, gear("GN", 3)[:12], gears[:3].assign(gear=None)])
    results = project.run(log, MODEL, BY)
    assert list(results.fleets) == ["LL", "TR"] and not results.failed
    assert results.fleet_summary.set_index("fleet")["status"]["GN"] == "left out"
    assert mentions(results.warnings, "leaves out 'GN'")
    assert mentions(results.warnings, "3 records", "gear is missing")
    assert list(results.dropped["row"]) == [814, 815, 816]


def test_series_conflict_only_if_their_trends_differ(project, gears):
    log = pd.concat([gears, gear("GN", 3, creep=0.15)])
    results = project.run(log, MODEL, BY)
    pairs = results.fleet_agreement.set_index(["fleet", "other"])
    assert list(pairs.index[pairs["conflict"]]) == [("GN", "LL"), ("GN", "TR")]
    assert (pairs["lower"][:2] < 15).all() and (pairs["upper"][:2] > 15).all()
    printed = " ".join(summary(results.content()).split())
    assert "relative to 'LL'" in printed
    assert f" {results.fleet_summary['trend'][0]:.1f}% " in printed


def test_split_at_fits_each_period_apart(project, gears):
    log, years = gears[gears["gear"] == "LL"], np.sort(gears["year"].unique())
    keys = f"split_at = [{years[4]}]\nbase_year = {years[5]}\ndrop_last_years = 1\n"
    results = project.run(log, MODEL + keys + '[export]\nformats = "jabba"')
    before, after = results.fleets.values()
    assert (before.name, after.name) == (f"analysis before {years[4]}", f"analysis from {years[4]}")
    same(before, project.run(log[log["year"] < years[4]], MODEL))
    same(after, project.run(log[log["year"] >= years[4]], MODEL + keys.partition("\n")[2]))
    results.write(project.out, report=False)
    assert [f.years[0] for f in read_tuning(project.out / "tuning.txt").fleets] == [*years[::4]]
    assert pd.read_csv(project.out / "jabba/cpue.csv").shape[1] == 3
    with refused("[combine]", "no common year"):
        project.run(log, MODEL + keys + "[combine]")


def test_a_group_that_starts_after_the_split_costs_no_joint_file(project, gears):
    year = gears["year"].min() + 4
    log = gears[(gears["gear"] == "LL") | (gears["year"] >= year)]
    results = project.run(log, MODEL + f"split_at = [{year}]", BY)
    assert not results.failed and mentions(results.warnings, f"leaves out 'TR before {year}'")
    alone = project.run(log[log["gear"] == "TR"], MODEL + f"split_at = [{year}]")
    assert mentions(alone.failed.values(), "split_at leaves no records", f"before {year}")


def test_different_species_do_not_conflict(project, gears):
    log = gears.assign(hake=gears["catch"] * 1.2 ** (gears["year"] - 2000))
    results = project.run(log, '[columns]\ncatch = ["catch", "hake"]\n' + MODEL, BY)
    pairs = results.fleet_agreement[["fleet", "other"]].to_numpy().tolist()
    assert pairs == [["catch LL", "catch TR"], ["hake LL", "hake TR"]]


def test_xsa_is_tuned_by_every_fleet(project):
    add_stock(project)
    log = pd.concat([gear("LL", 1, years=12), gear("TR", 2, years=12)])
    own = [replace(SMALL.fleet, name="Line"), replace(SMALL.survey, name="Trawl")]
    for fleet in own:
        numbers = pd.DataFrame(fleet.numbers, pd.Index(fleet.years, name="year"), fleet.ages)
        project.add(f"{fleet.name}.csv", numbers.reset_index())
    fleets = "".join(
        f'[fleets.{name}]\ndata.where = "gear == \'{code}\'"\ntuning.catch_at_age = "{name}.csv"\n'
        for name, code in [("Line", "LL"), ("Trawl", "TR")]
    )
    replaced = f'fleet = ["{SMALL.fleet.name}", "{SMALL.survey.name}"]\n'
    results = project.run(log, MODEL + "[power]\ncreep = 0.02\n" + fleets + XSA + replaced)
    results.write(project.out, report=False)
    direct = fp.run(project.add("b.toml", XSA + 'files.tuning = "out/tuning.txt"'), r_check="off")
    corrected = results.xsa[results.xsa["scenario"] == "corrected"]
    close(corrected[["ssb", "fbar"]], direct.xsa[["ssb", "fbar"]])
    assert set(direct.xsa_catchability["fleet"]) == {"Line", "Trawl"}
    assert mentions(paragraphs(results.content()), "standardised effort and corrected effort")


def test_diff_and_tuning_take_such_folders(project, gears, capsys):
    project.run(gears, MODEL, BY).write(project.folder / "old", report=False)
    last = (gears["gear"] == "TR") & (gears["year"] == gears["year"].max())
    log = pd.concat([gears.assign(catch=gears["catch"] * (1 + last)), gear("GN", 3)])
    project.run(log, MODEL, BY).write(project.out, report=False)
    assert main(["diff", str(project.folder / "old"), str(project.out)]) == 0
    added, line, trawl = capsys.readouterr().out.split("Fleet '")
    assert "Fleets added: 'GN'" in added and "Largest revision: +0.00%" in line
    assert f"Largest revision: {2 ** (7 / 8) - 1:+.2%}" in trawl
    assert main(["tuning", "show", str(project.out)]) == 0
    assert mentions([capsys.readouterr().out], "GN", "LL", "TR")


@pytest.mark.parametrize(
    ("sections", "data", "words"),
    [
        (MODEL + NAMED, BY, ["[data] by", "data.where"]),
        (MODEL + "[fleets.A]\nreport.word = true", "", ["[fleets.A] cannot set report"]),
        (MODEL + '[fleets.A]\nexport.formats = "sam"', "", ["cannot set export.formats"]),
        (MODEL + "[fleets.A]\n[fleets.B]\nexport.fleet_number = 1", "", ["[fleets.B]", "of 'A'"]),
        (MODEL + '[fleets.A]\nmodel.famly = "gamma"', "", ["[fleets.A]", "famly", "'family'"]),
        (MODEL + '[tuning]\ncatch_at_age = "log.csv"', BY, ["'LL' and 'TR'", "catch_at_age"]),
        (MODEL + "[report]\nanonymise = true", 'by = "vessel"', ["anonymise", "by"]),
        (MODEL, 'by = "gaer"', ["no column 'gaer'", "'gear'"]),
        ('[columns]\ncatch = ["a", "b"]\n[model]\nformula = "a ~ year"', "", ["every species"]),
        (
            '[columns]\ncatch = ["a", "b"]\n[power]\nabundance = "log.csv"',
            "",
            ["different species"],
        ),
        (
            '[columns]\ncatch = ["a", "b"]\n[partial_f]\nassessment = "log.csv"',
            "",
            ["different species", "[partial_f] assessment"],
        ),
        ('[columns]\ncatch = ["a", "A"]\n[model]', "", ["each only once"]),
    ],
)
def test_settings_that_would_mislead_are_refused(project, gears, sections, data, words):
    with refused(*words):
        project.run(gears, sections, data)


@pytest.mark.parametrize(
    ("own", "is_warned"),
    [
        ('columns.catch = "hake"', True),
        ('model.formula = "hake / effort ~ year"', True),
        ('derive.catch = "hake"', True),
        ('columns.catch = "Catch"', False),
        ('columns.catch = "hake"\ndata.file = "other.csv"', False),
        ('columns.catch = "hake"\npower.abundance = "hake.csv"', False),
    ],
)
def test_two_catches_of_one_logbook_are_warned_of_one_survey(project, gears, own, is_warned):
    logbook = gears.assign(hake=gears["catch"] / 2)
    project.add("other.csv", logbook)
    for name in ("cod.csv", "hake.csv"):
        project.add(name, pd.DataFrame({"year": np.unique(gears["year"]), "index": 1.0}))
    sections = f'{MODEL}[power]\nabundance = "cod.csv"\n[fleets.A]\n[fleets.B]\n{own}'
    warnings = project.run(logbook, sections).warnings
    assert bool(mentions(warnings, "inherit the same [power] abundance")) == is_warned


def test_a_survey_that_each_fleet_names_is_not_warned_of(project, gears):
    project.add("cod.csv", pd.DataFrame({"year": np.unique(gears["year"]), "index": 1.0}))
    own = 'power.abundance = "cod.csv"\n'
    sections = f'{MODEL}[fleets.A]\n{own}[fleets.B]\n{own}columns.catch = "fish"'
    results = project.run(gears.assign(fish=gears["catch"] / 2), sections)
    assert len(results.fleets) == 2 and not mentions(results.warnings, "different catches")


def test_a_fleet_has_one_number_in_every_export_and_in_its_record(project, gears):
    no_index = (
        '[fleets.Gears]\nmodel = false\nexport = false\ncatchability.factors = ["gear", "year"]'
    )
    sections = f'{MODEL}[export]\nformats = ["ss3"]\n{no_index}{NAMED.replace("power", "export")}'
    project.run(gears, sections).write(project.out, report=False)
    files = project.snapshot()
    for number, name in enumerate(["Line", "Trawl"], 1):
        for readme in ("ss3/README.txt", f"fleets/{name}/ss3/README.txt"):
            assert f"fleet {number}: {name}" in files[readme].decode()
        record = json.loads(files[f"fleets/{name}/run.json"])
        assert record["settings"]["export"]["fleet_number"] == number


def test_names_from_the_data_stay_apart_in_every_file(project, gears):
    names = ["../a", "A", "a", "CON", "=1+1"]
    fleets = "".join(f'[fleets."{name}"]\n' for name in names)
    results = project.run(gears[gears["gear"] == "LL"], MODEL + fleets)
    results.write(project.out, report=False)
    assert len({path.name.casefold() for path in (project.out / "fleets").iterdir()}) == 5
    assert len({f.name.casefold() for f in read_tuning(project.out / "tuning.txt").fleets}) == 5


@given(st.lists(st.text(max_size=60) | st.sampled_from(["nul", "NUL.txt", "é", "e\u0301", "É", ".."]), unique=True))  # fmt: skip
def test_folder_names_are_valid_and_distinct_on_every_platform(names):
    folders = list(folder_names(names).values())
    assert len({name.casefold() for name in folders}) == len(names)
    for name in folders:
        assert name.isprintable() and not set(name) & set('<>:"/\\|?*') and name == name.strip(" .")
        assert name.partition(".")[0].upper() != "NUL" and 0 < len(name.encode()) < 255


def test_results_show_themselves_and_plot(gears):
    analysis = {"name": "<b>", "data": {"by": "gear"}, "model": {"diagnostics": False}}
    results = fp.run(analysis, data=gears, r_check="off")
    assert len(repr(results)) < 200 and "2 fleets" in repr(results)
    assert "&lt;b&gt;" in results._repr_html_() and "<table" in results._repr_html_()
    assert results.figures == ("indices",)
    lines = results.plot("indices").axes[0].lines
    close(lines[1].get_ydata(), results.fleets["TR"].index["corrected"])
    line = results.fleets["LL"]
    assert "index" in line.figures and line.plot("index").axes
    with refused("no figure 'index'", "fleets"):
        results.plot("index")
    with pytest.raises(AttributeError, match="fleets"):
        _ = results.effort


def test_halibut_gears_and_swordfish_species_equal_their_separate_runs(public):
    halibut = {"columns": {"catch": "tonnes", "effort": "days_fished"}}
    halibut["model"] = {"formula": "year + month", "family": "tweedie", "diagnostics": False}
    file = public / "logbooks/greenland-halibut.csv"
    together = fp.run(halibut | {"data": {"by": "gear"}}, data=file, r_check="off")
    assert len(together.fleets) >= 3
    for name, fleet in together.fleets.items():
        same(
            fleet,
            fp.run(halibut | {"data": {"where": f"gear == {name}"}}, data=file, r_check="off"),
        )

    def longliners(catch):
        columns = {"vessel": "Vessel_No", "catch": catch, "effort": "HOOKnr"}
        model = {"family": "delta-gamma", "formula": "year + month", "diagnostics": False}
        file = public / "logbooks/swordfish.csv"
        return fp.run({"columns": columns, "model": model}, data=file, r_check="off")

    for name, fleet in longliners(["SWFS", "BETN", "YFTN", "ALBC", "BLSH"]).fleets.items():
        same(fleet, longliners(name))
