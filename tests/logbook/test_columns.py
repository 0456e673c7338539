"""A column means the same wherever it stands and whatever reads it."""

import numpy as np
import pandas as pd
import pytest
import xlwt

from fishpower_bridge.config.load import load_analysis
from fishpower_bridge.logbook.load import load_logbook
from tests.helpers import MODEL, close, mentions, refused

HAULS = "trip,catch,effort\nA,1,1\nB,2,1\nA,3,1\n"
TRIPS = "trip,vessel,date\nB,V2,20/08/2016\nA,V1,25/03/2015\n"


@pytest.fixture
def load(project):
    """The fleet's records, and the warnings."""

    def load(files, data="", sections="", **wanted):
        for name, content in files.items():
            project.add(name, content)
        logs = [name for name in files if name.startswith("log")]
        joins = [name for name in files if name not in logs]
        data += f"\njoin = {joins}" * bool(joins)
        text = f"[data]\nfile = {logs}\n{data}\n{sections}\n{MODEL}"
        wanted, notes = dict.fromkeys(["year", "catch", "effort"], "number") | wanted, []
        logbook = load_logbook(load_analysis(project.add("analysis.toml", text)), wanted, (), notes)
        return logbook.records.frame, list(dict.fromkeys(notes))

    return load


def depths(*texts):
    return "year;catch;effort;depth\n" + "".join(f"2015;{i};1;{t}\n" for i, t in enumerate(texts))


@pytest.mark.parametrize(
    ("texts", "data", "expected"),
    [
        (["1,250", "2,000", "950"], 'decimal = "."', [1250, 2000, 950]),
        (["1,255", "2,000", "0,5"], 'decimal = ","', [1.255, 2, 0.5]),
        (["1.250", "2.000", "950"], 'decimal = ","', [1250, 2000, 950]),
        (["1.250", "2.000", "0,5"], "", [1250, 2000, 0.5]),
        (["1 250", "1,250.5", "−3"], "", [1250, 1250.5, -3]),
        (["9,999", "-9,90", "5"], 'decimal = "."\nmissing = [9999, -9.9]', [np.nan, np.nan, 5]),
        (["1,5", "-9,90", "5"], "missing = [-9.9]", [1.5, np.nan, 5]),
    ],
)
def test_a_stray_word_does_not_change_how_numbers_are_read(load, texts, data, expected):
    files = {"log.csv": depths(*texts, "deep")}
    derive = """[derive]\nd = "as.numeric(ifelse(depth == 'deep', 7, depth))" """
    close(load(files, data, derive, d="number")[0]["d"], [*expected, 7])
    kept = load(files, data + '\nwhere = "depth > 1.3"')[0]["catch"]
    close(kept, np.flatnonzero(np.array(expected) > 1.3))


def test_each_file_settles_its_own_marks_among_words(load):
    files = {"log1.csv": depths("1,255", "0,5", "deep"), "log2.csv": depths("1,255", "2.5")}
    assert load(files, 'where = "depth > 1000"')[0].index.tolist() == [3]


def test_an_ambiguous_number_among_words_is_refused(load):
    with refused("log.csv, row 2, column depth: '1.250' is ambiguous", "decimal = "):
        load({"log.csv": depths("1.250", "950", "deep")}, 'where = "depth > 100"')
    where = """where = "as.numeric(sub(' m', '', depth)) < 2" """
    with refused("'1,250'", "is ambiguous", "gsub("):
        load({"log.csv": depths("1,250 m", "950 m")}, where)
    assert len(load({"log.csv": depths("1,250 m", "2,5 m")}, where)[0]) == 1


def test_codes_that_look_like_numbers_stay_as_written(load):
    codes = ["1,2", "27.10", "40-", "all"]
    assert load({"log.csv": depths(*codes)}, depth="auto")[0]["depth"].tolist() == codes


def test_a_month_dates_a_record_but_not_a_trip(load):
    frame, _ = load({"log.csv": "date,catch,effort\n03/2015,1,1\n07/2015,1,1\n"}, "year_starts = 7")
    assert frame[["year", "month"]].to_numpy().tolist() == [[2014, 3], [2015, 7]]
    with refused("row 2, column date: 'Mar-15' is not a date", "a month as 2015-08"):
        load({"log.csv": "date,catch,effort\nMar-15,1,1\n"})
    with refused("'03/2015' is not a departure date"):
        trip = "trip,catch,left,return_date\nA,1,03/2015,2015-03-28\n"
        load({"log.csv": trip}, "", '[columns]\ndeparture_date = "left"')


def test_blanks_as_zeros_in_an_xls_file_draw_one_warning(load, project):
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    for i, row in enumerate([["year", "effort", "catch"], [2015, 1, 2], [2015, 2]]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    sheet.row(2).set_cell_error(2, "#N/A!")
    book.save(project.folder / "book.xls")
    files = {"log.xls": (project.folder / "book.xls").read_bytes()}
    (note,) = load(files, 'blank_catch = "zero"')[1]
    assert mentions([note], "log.xls", "#N/A", "Save the file as .xlsx")
    assert not mentions(load(files)[1], "#N/A")


@pytest.mark.parametrize("role", ["area", "month", "date", "vessel", "week", "total_catch"])
def test_a_role_that_one_file_lacks_matters_only_if_it_is_used(load, role):
    plain = pd.DataFrame({"year": [2015], "catch": [2], "effort": [1]})
    files = {"log1.csv": plain.assign(**{role: 3}), "log2.csv": plain}
    frame, notes = load(files)
    assert frame["catch"].sum() == 4 and role not in frame
    assert mentions(notes, f"Column {role} is not used", "log2.csv")
    with refused(f"log2.csv: there is no column '{role}'"):
        load(files, **{role: "label"})


def test_a_join_is_not_made_without_a_key_that_one_file_lacks(load):
    files = {"log1.csv": "year,area,catch,effort\n2015,4,1,1\n", "log2.csv": depths(5)}
    with refused("log2.csv: there is no column 'area'"):
        load(files | {"areas.csv": "year,area,size\n2015,4,10\n"})


def test_a_table_of_trips_dates_its_hauls(load):
    files = {"log.csv": HAULS, "trips.csv": TRIPS, "years.csv": "year,x\n2014,4\n2015,5\n2016,6\n"}
    frame, notes = load(files, x="number")
    assert frame[["year", "month", "x"]].to_numpy().tolist() == [
        [2015, 3, 5],
        [2016, 8, 6],
        [2015, 3, 5],
    ]
    assert not notes
    close(load(files, "year_starts = 7", x="number")[0]["x"], [4, 6, 4])
    frame, notes = load(files | {"log.csv": HAULS + "C,1,1\n"})
    assert len(frame) == 3
    assert mentions(notes, "1 record", "the year or date is missing")


def test_a_joined_date_does_not_date_records_that_have_a_year(load):
    files = {"log.csv": "year,trip,catch,effort\n2020,A,1,1\n", "trips.csv": TRIPS}
    assert "month" not in load(files)[0]
    with refused('month = "month(date)" under [derive]'):
        load(files, month="label")
    close(load(files, "", '[derive]\nmonth = "month(date)"')[0]["month"], [3])


def test_a_joined_year_without_months_is_not_shifted_silently(load):
    files = {"log.csv": "trip,month,catch,effort\nA,3,1,1\n", "trips.csv": "trip,year\nA,2015\n"}
    frame, notes = load(files, "year_starts = 7")
    assert frame["year"].tolist() == [2015] and mentions(notes, 'year = "year" under [derive]')
    frame, notes = load(files, "year_starts = 7", '[derive]\nyear = "year"')
    assert frame["year"].tolist() == [2014] and not notes


def test_a_trips_effort_is_not_repeated_silently(load):
    files = {"log.csv": "trip,catch\nA,1\nA,2\n", "trips.csv": "trip,year,effort\nA,2015,5\n"}
    assert mentions(load(files)[1], "trips.csv", 'effort_per = ["trip"]')
    frame, notes = load(files, 'record = ["trip"]\neffort_per = ["trip"]')
    assert frame["effort"].tolist() == [5] and not notes


def test_a_table_of_days_is_joined_to_every_hour(load, project):
    project.add("wind.csv", "date,wind\n2015-03-25,4\n2015-03-26,6\n")
    files = {"log.csv": "date,catch,effort\n2015-03-26 06:30,1,1\n2015-03-25 23:00,1,1\n"}
    join = '[[data.join]]\nfile = "wind.csv"\non = ["date"]'
    close(load(files, "", join, wind="number")[0]["wind"], [6, 4])


def test_a_haul_is_one_however_each_species_file_spells_it(load):
    files = {
        "log1.csv": "date;vessel;lat;spp;catch;effort\n25.03.2015;ab 1;56,5;cod;10;2,5\n",
        "log2.csv": "date,vessel,lat,spp,catch,effort\n2015-03-25,AB1,56.5,had,30,2.5\n",
    }
    frame, _ = load(files, 'species_column = "spp"\ntarget = "cod"')
    close(frame[["catch", "effort", "total_catch"]], [[10, 2.5, 40]])
