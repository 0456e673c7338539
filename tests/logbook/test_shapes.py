"""Rows become records without effort or catch being doubled or lost."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.config.load import load_analysis
from fishpower_bridge.logbook.annual import read_abundance
from fishpower_bridge.logbook.load import load_logbook
from fishpower_bridge.logbook.shapes.long import EVERY_SPECIES
from fishpower_bridge.reading.source import Source
from fishpower_bridge.steps.partial_f.register import read_register
from tests.helpers import close, mentions, refused

LONG = 'species_column = "spp"\ntarget = "Cod"\n'
MODEL = '[model]\nformula = "year + vessel"\nfamily = "delta-gamma"\ndiagnostics = false\n'
SPECIES = ["cod", "dab", "ling"]


@pytest.fixture
def hauls():
    """Three hauls in each trip. Every haul caught dab, and two thirds caught the others."""
    rng, n = np.random.default_rng(1), 180
    trip = np.arange(n) // 3
    catches = {name: rng.gamma(3, 20, n).round(1) * (rng.random(n) < 0.67) for name in SPECIES}
    return pd.DataFrame(catches).assign(
        dab=rng.gamma(3, 20, n).round(1),
        trip=trip,
        haul=np.arange(n) % 3 + 1,
        year=2019 + trip // 20,
        vessel=np.array(list("ABCD"))[trip % 4],
        effort=rng.integers(1, 7, n).astype(float),
        depth=rng.integers(20, 200, n),
    )


def lengthened(hauls, seed=0):
    rows = hauls.melt(hauls.columns.difference(SPECIES), var_name="spp", value_name="catch")
    rows = rows[rows["catch"] > 0].sample(frac=1, random_state=seed)
    return rows.assign(id=range(len(rows)), euros=rows["catch"] * 2.5, boxes=rows["catch"] // 40)


@pytest.fixture
def load(project):
    def load(rows, data, *wanted, sections="", optional=()):
        analysis = load_analysis(project.prepare(rows, sections + MODEL, data))
        kinds = dict.fromkeys(["catch", "effort", "year", *wanted], "auto")
        load.notes = []
        load.logbook = load_logbook(analysis, kinds, optional, load.notes)
        return load.logbook.records.frame

    return load


def same_records(actual, expected, columns):
    def ordered(frame):
        return frame[columns].astype(float).round(6).sort_values(columns)

    close(ordered(actual), ordered(expected))


@pytest.mark.parametrize("record", ["", 'record = ["trip", "haul"]'])
@pytest.mark.parametrize("seed", [0, 1])
def test_long_format_gives_the_wide_table(load, hauls, record, seed):
    frame = load(lengthened(hauls, seed), LONG + record, "depth", optional=[EVERY_SPECIES])
    wide = hauls.assign(catch=hauls["cod"], total_catch=hauls[SPECIES].sum(axis=1))
    same_records(frame, wide, ["year", "catch", "effort", "depth", "dab", "ling", "total_catch"])
    assert load.logbook.species == ("catch", "dab", "ling")
    assert mentions(load.notes, "counted once", "haul") == (not record)


@pytest.mark.parametrize("more", ["", 'effort_per = ["haul"]'])
def test_long_format_summed_to_trips_counts_each_haul_once(load, hauls, more):
    frame = load(lengthened(hauls), f'{LONG}record = ["trip"]\nsum = ["boxes"]\n{more}', "ling")
    trips = hauls.assign(catch=hauls["cod"], boxes=hauls["cod"] // 40).groupby("trip").sum()
    same_records(frame, trips, ["catch", "effort", "ling", "boxes"])


def test_size_grades_are_not_taken_for_hauls(load, hauls):
    rows = lengthened(hauls).drop(columns=["id", "euros", "boxes"])
    graded = pd.concat([rows.assign(grade=g, catch=rows["catch"] / 2) for g in (1, 2)])
    with refused("a species appears twice", "record = "):
        load(graded, LONG)
    load(graded, "")
    column, species = load.logbook.written.species
    assert (column, sorted(species)) == ("spp", SPECIES)
    frame = load(graded, LONG + 'record = ["trip", "haul"]')
    same_records(frame, hauls.assign(catch=hauls["cod"]), ["catch", "effort"])


def test_long_format_faults(load, hauls):
    rows, data = lengthened(hauls).reset_index(drop=True), LONG + 'record = ["trip", "haul"]\n'
    shared = rows.index[rows.duplicated(["trip", "haul"])][0]
    with refused("should all have the same effort", f"{shared + 2}"):
        load(rows.assign(effort=rows["effort"].mask(rows.index == shared, 99)), data)
    with refused("target", "'cood'", "Perhaps you meant 'cod'"):
        load(rows, data.replace("Cod", "cood"))
    with refused("species_column and target"):
        load(rows, 'target = "cod"')
    first_only = rows.assign(effort=rows["effort"].mask(rows.duplicated(["trip", "haul"])))
    close(load(first_only, data)["effort"].sum(), hauls["effort"].sum())
    close(load(pd.concat([rows, rows.head(1)]), LONG)["effort"].sum(), hauls["effort"].sum())
    assert mentions(load.notes, "appears twice in 1 record")
    empty = pd.concat([rows, rows.head(1).assign(haul=9, spp=None, catch=None)])
    assert load(empty, data).iloc[-1][["catch", "total_catch"]].tolist() == [0, 0]
    load(rows, data + "where = \"spp == 'cod'\"")
    assert mentions(load.notes, "should be zero catches")


def test_undeclared_long_format_is_noticed(project, load, hauls):
    for name in ("spp", "what"):
        rows = lengthened(hauls).replace({"dab": "plaice"}).rename(columns={"spp": name})
        warnings = project.run(rows, MODEL.replace("delta-", "")).warnings
        assert mentions(warnings, "repeated for the 3 species", f'species_column = "{name}"')
    load(lengthened(hauls), "where = \"spp == 'cod'\"")
    assert not load.logbook.written.species
    load(hauls.assign(catch=hauls["dab"], species=np.resize(SPECIES[:2], len(hauls))), "")
    assert not load.logbook.written.species


def test_a_long_table_runs_as_the_wide_one(project, hauls):
    rule = "[select]\nmin_species_share = 0.0001\n" + MODEL.replace("delta-", "")
    results = project.run(rows := lengthened(hauls), rule, LONG + 'record = ["trip", "haul"]')
    wide = project.run(hauls.rename(columns={"cod": "catch"}), rule, 'species = ["catch", "dab"]')
    close(results.index, wide.index)
    close(results.effort["nominal_effort"], hauls.groupby("year")["effort"].sum())
    no_cod = rows.groupby(["trip", "haul"])["spp"].transform(lambda s: "cod" not in set(s))
    assert results.dropped["row"].tolist() == (np.flatnonzero(no_cod) + 2).tolist()
    assert "once" in results.tables["summed"].set_index("column")["rule"]["effort"]


@pytest.mark.parametrize("order", [1, -1])
def test_what_each_column_becomes(load, order):
    rows = pd.DataFrame(
        {
            "trip": 1,
            "date": ["2019-02-01", "2019-01-31", "2019-02-02"],
            "catch": [1, 2, 4],
            "effort": [1, 1, 3],
            "area": ["north", "north", "south"],
            "depth": [10, np.nan, 50],
            "lon": [179, 179, -179],
        }
    )
    frame = load(rows[::order], 'record = ["trip"]', "depth", "lon")
    found = frame[["catch", "effort", "month", "area", "depth"]].iloc[0].tolist()
    assert found == [7, 5, 1, "south", 40]
    close(frame["lon"] % 360, [180.2])


def test_a_bad_haul_leaves_its_trip_whole_and_the_totals_alike(project, hauls):
    rows = hauls.rename(columns={"dab": "catch"})
    rows.loc[0, "catch"], rows.loc[4, "effort"], rows.loc[8, "catch"] = np.nan, 0, -9
    model = MODEL.replace("delta-", "")
    results = project.run(rows, model, 'record = ["trip"]')
    assert results.dropped["row"].tolist() == [2, 6, 10] and results.fit["n"] == 60
    trips = rows.drop([0, 4, 8]).groupby(["trip", "year", "vessel"], as_index=False).sum()
    close(results.index, project.run(trips, model).index)
    totals = ["catch", "nominal_effort"]
    close(results.effort[totals], project.run(rows, model).effort[totals])
    assert mentions(results.warnings, "3 rows", "could not be summed")


def test_a_repeated_effort_is_noticed_and_can_count_once(load, hauls):
    rows = hauls.assign(catch=hauls["dab"], effort=hauls.groupby("trip")["effort"].transform("sum"))
    load(rows, 'record = ["trip"]')
    assert mentions(load.notes, 'effort_per = ["trip"]')
    frame = load(rows, 'record = ["trip"]\neffort_per = ["trip"]')
    close(frame[["catch", "effort"]].sum(), hauls[["dab", "effort"]].sum())
    assert not load.notes


def test_keys_that_do_not_identify_a_record(load, hauls):
    rows = hauls.assign(catch=hauls["dab"])
    with refused("different years", 'Add "year"'):
        load(rows.assign(trip=rows["trip"] % 20), 'record = ["trip"]')
    with refused("different vessels", 'add "vessel"'):
        load(rows.assign(trip=rows["trip"] // 4), 'record = ["trip"]', "vessel")
    with refused("no column 'tripp'"):
        load(rows, 'record = ["tripp"]')
    assert len(load(rows.assign(trip=rows["trip"].mask(rows.index < 3)), 'record = ["trip"]')) == 59
    assert load.logbook.records.dropped_table()["row"].tolist() == [2, 3, 4]


@pytest.mark.parametrize("key", ["sum", "species"])
def test_an_identifier_is_not_added_up(load, hauls, key):
    with refused("vessel is not an amount", key):
        load(hauls.assign(catch=1), f'record = ["trip"]\n{key} = ["vessel"]')


DAYS = pd.to_datetime(["2019-06-30", "2019-07-01", "2019-12-31", "2020-01-01", "2020-07-01"])
SEASONS = ["2018/19", "2019-20", "2019/2020", "2019–20", "2020_21"]


@pytest.mark.parametrize(
    "when",
    [
        {"date": DAYS},
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
        {"year": SEASONS, "month": DAYS.month, "day": DAYS.day},
        {"year": [2018, 2019, 2019, 2019, 2020], "date": DAYS},
        {"year": DAYS.year, "quarter": DAYS.quarter},
        {"year": SEASONS},
    ],
)
def test_fishing_years(load, when):
    rows = pd.DataFrame(when).assign(catch=range(1, 6), effort=1)
    frame = load(rows, "year_starts = 7", optional=["date", "time"])
    assert frame["year"].tolist() == np.floor(frame["time"]).tolist() == [2018, *[2019] * 3, 2020]
    if "day" in when or "date" in when:
        assert frame["date"].tolist() == DAYS.tolist() and frame["time"].is_monotonic_increasing
    assert not load.notes


def test_fishing_years_that_cannot_be_known(load):
    rows = pd.DataFrame({"year": [2019, 2020], "catch": 1, "effort": 1})
    with refused("year_starts needs", "date or month"):
        load(rows, "year_starts = 7")
    with refused("'2011-10' is not a year"):
        load(pd.DataFrame({"year": ["2011-10", "2011-11", "2011-12"], "catch": 1, "effort": 1}), "")


def test_small_and_joined_tables_are_by_fishing_year(project, load):
    project.add("survey.csv", "year,index\n1999/00,1\n2000/01,2\n")
    survey = read_abundance(Source(file="survey.csv", _folder=project.folder), [])
    assert survey["year"].tolist() == [1999, 2000]
    project.add("ssb.csv", "year,ssb\n2018,1\n2019,2\n2020,3\n")
    project.add("sst.csv", pd.DataFrame({"year": DAYS.year, "month": DAYS.month, "sst": range(5)}))
    rows = pd.DataFrame({"date": DAYS, "catch": 1, "effort": 1})
    frame = load(rows, 'year_starts = 7\njoin = ["ssb.csv", "sst.csv"]', "ssb", "sst")
    close(frame[["ssb", "sst"]].T, [[1, 2, 2, 2, 3], range(5)])


TRIPS = """vessel,departure_date,departure_time,return_date,return_time,date,rectangle,gear,catch
A,2019-03-01,06:00,2019-03-04,06:01,2019-03-02,37F3,OTB,1
A,2019-03-01,06:00,2019-03-04,06:01,2019-03-03,37F3,OTB,2
A,2019-03-01,06:00,2019-03-04,06:01,2019-03-03,45G05,GNS,3
B,2019-03-01,2200,2019-03-02,0400,2019-03-02,01A0,OTB,4
C,2019-03-01,,2019-03-02,,2019-03-02,43e9,OTB,5
D,2019-03-05,06:00,2019-03-02,06:00,2019-03-02,37I3,OTB,6
"""


def test_days_at_sea_and_positions(load):
    frame = load(TRIPS, "", "lat", "lon")
    close(frame["effort"], [2, 1, 1, 1, 2, np.nan])
    assert mentions(load.notes, "row 7", "ends before") and mentions(load.notes, "days at sea")
    # ICES gives 54 N 3 E as the corner of 37F3, and 58 12 N 10 33 E as lying in 45G0.
    close(frame["lat"], [54.25, 54.25, 58.25, 36.25, 57.25, np.nan])
    close(frame["lon"], [3.5, 3.5, 10.5, -43.5, -0.5, np.nan])
    assert mentions(load.notes, "'37I3' is not an ICES rectangle")
    frame = load(TRIPS, "where = \"gear == 'OTB'\"\nrecord = ['vessel']")
    close(frame["effort"], [3, 1, 2, np.nan])


def test_days_at_sea_do_not_depend_on_the_number_of_species(project, load):
    rows = pd.read_csv(project.add("trips.csv", TRIPS), dtype=str).head(5).assign(spp="cod")
    rows = pd.concat([rows, rows[1:2].assign(spp="dab"), rows[1:2].assign(spp="ling")])
    close(load(rows, LONG)["effort"], [2, 1, 1, 1, 2])
    close(load(rows, LONG + 'record = ["vessel"]')["effort"], [4, 1, 2])


def test_like_names_and_single_levels_are_reported(project, hauls):
    names = {"A": "FR-12", "B": "FR.12", "C": "H1-23", "D": "H12-3"}
    rows = hauls.replace({"vessel": names}).assign(catch=hauls["cod"], month=1)
    warnings = project.run(rows, MODEL.replace("vessel", "vessel + month")).warnings
    assert mentions(warnings, "'FR-12' and 'FR.12' differ only by punctuation")
    assert mentions(warnings, "month has only one level") and not mentions(warnings, "H1-23")


def test_the_register_keeps_the_time_of_the_fishing_year(project):
    project.add("register.csv", "vessel,start\nA,2019/20\nB,2020-01-01\n")
    register = read_register(Source(file="register.csv", _folder=project.folder), {}, [], 7)
    close(register["start"], [2019, 2019.5])


def test_kw_days_are_shared_like_the_days(project, load):
    rows = pd.read_csv(project.add("trips.csv", TRIPS), dtype=str).head(5).assign(spp="cod", kw=10)
    rows = pd.concat([rows, rows[1:2].assign(spp="dab"), rows[1:2].assign(spp="ling")])
    sections = '[derive]\nkw_days = "kw * days_at_sea"\n[columns]\neffort = "kw_days"\n'
    frame = load(rows, LONG + 'record = ["vessel"]', "days_at_sea", sections=sections)
    close(frame[["effort", "days_at_sea"]].T, [[40, 10, 20], [4, 1, 2]])


def test_unit_effort_and_ready_made_rates(load, hauls):
    rows, trips = lengthened(hauls), hauls.assign(catch=hauls["cod"]).groupby("trip")
    data, rate = LONG + 'record = ["trip"]\n', '[columns]\ncpue = "rate"\n'
    frame = load(rows, data, sections="[columns]\neffort = 1\n")
    same_records(frame, trips[["catch"]].sum().assign(effort=1), ["catch", "effort"])
    rates = rows.drop(columns=["effort", "id", "euros"]).rename(columns={"catch": "rate"})
    frame = load(rates, data + 'effort_per = ["haul"]', sections=rate)
    same_records(frame, trips[["catch"]].mean().assign(effort=1), ["catch", "effort"])
    wide = hauls.assign(rate=hauls["cod"] / hauls["effort"])
    frame = load(wide, 'record = ["trip"]', sections=rate)
    same_records(frame, trips[["catch", "effort"]].sum(), ["catch", "effort"])
    with refused("each row's own effort"):
        load(wide, 'record = ["trip"]\neffort_per = ["trip"]', sections=rate)


def test_a_logbook_with_a_named_date_joins_a_table_that_has_only_years(project, load):
    project.add("ssb.csv", "year,ssb\n2020,2\n2019,1\n")
    rows = pd.DataFrame({"when": DAYS, "catch": 1, "effort": 1})
    frame = load(rows, 'join = "ssb.csv"', "ssb", sections='[columns]\ndate = "when"\n')
    close(frame["ssb"], [1, 1, 1, 2, 2])


def test_a_blank_catch_in_a_joined_table_can_be_zero(project, load):
    project.add("landings.csv", "trip,catch\n3,NA\n2,\n1,5\n")
    rows = pd.DataFrame({"trip": [1, 2, 3, None], "year": 2019, "effort": 1})
    frame = load(rows, 'join = "landings.csv"\nblank_catch = "zero"')
    close(frame["catch"], [5, 0, np.nan, np.nan])
