"""Ordinary files give the same table as a clean one; ambiguous ones are refused."""

import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from fishpower_bridge import InputError
from fishpower_bridge.reading.read import read_table
from fishpower_bridge.reading.source import Source
from tests.helpers import close, mentions, refused, rscript

HEADER = ["Année", "Vessel No", "catch"]
ROWS = [[2004, "007", 1234.5], [2005, "25E4", 0.25], [2005, "Røst", 12]]
CLEAN = "Année,Vessel No,catch\n2004,007,1234.5\n2005,25E4,0.25\n2005,Røst,12\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(project):
    def read(content, name="log.csv", **options):
        if content is not None:
            project.add(name, content)
        source = Source(file=name, _folder=project.folder, _is_logbook=True, **options)
        return read_table(source, ["annee", "vessel_no", "catch"], [])

    return read


def contents(table):
    columns = table.years("annee"), table.labels("vessel_no"), table.numbers("CATCH")
    return [list(row) for row in zip(*columns, strict=True)]


TEXTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without mark": CLEAN.encode("utf-16-le"),
    "cp1252": EUROPEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "titles": "Catch, by vessel\n\nExported: today\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "padding": CLEAN.replace(",", " , "),
    "header over two lines": CLEAN.replace("Vessel No", '"VESSEL\nno."'),
    "write.csv": '"","Année","Vessel No","catch"\n"1",2004,"007",1234.5\n"2",2005,"25E4",0.25\n"3",2005,"Røst",12\n',
    "write.table": '"Année" "Vessel No" "catch"\n"1" 2004 "007" 1234.5\n"2" 2005 "25E4" 0.25\n"3" 2005 "Røst" 12\n',
    "trailing separators": CLEAN.replace("5\n", "5,\n"),
    "two-digit years": CLEAN.replace("\n20", "\n"),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_files(read, kind):
    assert contents(read(TEXTS[kind])) == ROWS


def test_workbooks(read, project):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the catch"])
    sheet = book.create_sheet("Data")
    for row in [["Logbook"], [], HEADER, *ROWS[:2], [], [2005, "Røst", "12,0"]]:
        sheet.append([None, *row])
    book.save(project.folder / "log.xlsx")
    table = read(None, "log.xlsx")
    assert contents(table) == ROWS and table.rows.tolist() == [4, 5, 7]

    book.copy_worksheet(sheet)
    book.save(project.folder / "log.xlsx")
    with refused("'Data' and 'Data Copy'", "sheet = "):
        read(None, "log.xlsx")
    assert (
        contents(read(None, "log.xlsx", sheet="data"))
        == contents(read(None, "log.xlsx", sheet=2))
        == ROWS
    )

    old = xlwt.Workbook()
    sheet = old.add_sheet("a")
    for (i, j), value in np.ndenumerate(np.array([HEADER, *ROWS], dtype=object)):
        sheet.write(i, j, value)
    old.save(project.folder / "log.xls")
    assert contents(read(None, "log.xls")) == contents(read(CLEAN, "really_text.xls")) == ROWS


def test_stored_numbers_and_dates_are_never_ambiguous(read, project):
    book = openpyxl.Workbook()
    for row in [
        ["catch", "date"],
        [1.234, datetime.datetime(2010, 2, 1, 6, 30)],
        ["0,5", datetime.date(2010, 3, 4)],
        ["#DIV/0!", 40179],
    ]:
        book.active.append(row)
    book.save(project.folder / "log.xlsx")
    table = read(None, "log.xlsx")
    close(table.numbers("catch"), [1.234, 0.5, np.nan])
    assert table.dates("date").astype(str).tolist() == [
        "2010-02-01T06:30:00",
        "2010-03-04T00:00:00",
        "2010-01-01T00:00:00",
    ]


def test_parquet(read, project):
    pd.DataFrame(ROWS, columns=HEADER).astype({"Vessel No": "category"}).to_parquet(
        project.folder / "log.parquet"
    )
    assert contents(read(None, "log.parquet")) == ROWS


R_FILES = """
d <- data.frame(annee = c(2004, 2005, 2005), vessel_no = c("007", "25E4", "R\\u00f8st"), catch = c(1234.5, 0.25, 12))
saveRDS(d, "plain.rds"); other <- d[1, ]; save(d, other, file = "two.RData")
saveRDS(list(notes = "x", inner = list(log = d)), "list.rds")
setClass("Logbook", representation(records = "data.frame", name = "character"))
saveRDS(new("Logbook", records = d, name = "x"), "s4.rds")
d$vessel_no <- factor(iconv(d$vessel_no, "UTF-8", "latin1")); saveRDS(d, "latin1.rds", version = 2)
saveRDS(data.frame(catch = 1, date = as.POSIXct("2005-01-01 00:00", "Europe/Oslo")), "times.rds")
"""


def test_r_files(read, project, monkeypatch):
    rscript(R_FILES, cwd=project.folder)
    for name in ("plain.rds", "list.rds", "s4.rds", "latin1.rds"):
        assert contents(read(None, name)) == ROWS, name
    assert contents(read(None, "two.RData", object="d")) == ROWS
    assert str(read(None, "times.rds").dates("date")[0]) == "2005-01-01T00:00:00"
    with refused("'d' and 'other'", "object = "):
        read(None, "two.RData")
    monkeypatch.setattr("fishpower_bridge.reading.r_data.find_rscript", lambda: None)
    assert contents(read(None, "plain.rds")) == ROWS
    with refused("list.rds", "write.csv"):
        read(None, "list.rds")


def test_row_numbers_are_an_editors(read):
    table = read('Title\n\ncatch,note\n1,a\n\n2,"two\nlines"\n3\n4,d\n')
    assert table.rows.tolist() == [4, 6, 8, 9]
    assert mentions(table.notes, "fewer fields", "row 8")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["1,250", "0,5"], [1.25, 0.5]),
        (["1,250", "2.5"], [1250, 2.5]),
        (["1.250", "3000"], [1.25, 3000]),
        (["1.250", "1.000.000"], [1250, 1e6]),
        (["−1,5", "1e3", "1'000", "(2,5)", "3-"], [-1.5, 1000, 1000, -2.5, -3]),
        (
            ["#DIV/0!", "#¡VALOR!", "#NV", "#Н/Д", "#WERT!", "Err:502", "NA", "-", "", "1"],
            [np.nan] * 9 + [1],
        ),
    ],
)
def test_numbers(read, values, expected):
    close(read("annee;catch\n" + "".join(f"2000;{v}\n" for v in values)).numbers("catch"), expected)


def test_an_ambiguous_mark_is_settled_by_other_columns_or_a_setting(read):
    text = "annee;catch;hours\n2000;950;3\n2000;1.250;4\n"
    with refused("log.csv, row 3, column catch: '1.250' is ambiguous", "decimal = "):
        read(text).numbers("catch")
    close(read(text.replace(";4", ";4,5")).numbers("catch"), [950, 1250])
    close(read(text, decimal=".").numbers("catch"), [950, 1.25])


@pytest.mark.parametrize(
    "written",
    [
        *("2015-08-25", "25/08/2015", "8/25/2015", "25.8.15", "20150825", "42241", "25-Aug-15"),
        *(
            "25 août 2015",
            "Aug 25, 2015",
            "25AUG2015",
            "2015-08-25T00:00:00Z",
            "8/25/2015 12:00 AM",
        ),
    ],
)
def test_dates(read, written):
    assert str(read(f"catch;date\n1;{written}\n").dates("date")[0]) == "2015-08-25T00:00:00"


def test_dates_that_do_not_show_their_order(read):
    text = "catch;date\n1;01/02/2015\n1;03/04/2015\n"
    with refused("row 2", "'01/02/2015'", "date_order"):
        read(text).dates("date")
    assert str(read(text, date_order="mdy").dates("date")[0]).startswith("2015-01-02")
    with refused("ambiguous"):
        read(text + "1;13/04/2015\n1;04/13/2015\n").dates("date")


def test_month_names(read):
    names = "Jan|févr.|März|abril|MAJ|juin|juil|8|sept|Okt|13|jui"
    close(
        read("catch;month\n" + "".join(f"1;{n}\n" for n in names.split("|"))).months("month"),
        [*range(1, 11), np.nan, np.nan],
    )


@pytest.mark.parametrize("style", ["%b", "%B"])
def test_every_english_month(read, style):
    days = pd.date_range("2015-01-20", periods=12, freq="30D")
    table = read("catch;month;date\n" + "".join(days.strftime(f"1;{style};%d {style} %Y\n")))
    assert table.months("month").tolist() == list(range(1, 13))
    assert (table.dates("date") == days).all()


def test_na_is_a_country_but_not_a_vessel_number(read):
    table = read("catch,country,vessel\n1,NA,7\n1,ZA,7.0\n1,#N/A,NA\n")
    assert table.labels("country").tolist() == ["NA", "ZA", np.nan]
    assert mentions(table.notes, "'NA'", "missing")
    assert table.labels("vessel").tolist() == ["7", "7", np.nan]


@pytest.mark.parametrize(
    ("content", "phrases"),
    [
        ("", ["empty"]),
        ("annee,catch\n", ["no rows"]),
        ("annee,catch\n2004,1\n2004,1,5\n2005,2\n", ["row 3", "3 fields"]),
        ('annee,catch\n2004,1\n2004,"1\n2005,2\n2006,3"\n', ["row 3", "quotation mark"]),
        ("annee,catch\n2004,12 kg\n", ["row 2, column catch: '12 kg'", "missing = "]),
        ("annee,CATCH,Catch \n2004,1,2\n", ["more than one column"]),
        ("annee,cach\n2004,1\n", ["Perhaps you meant 'cach'"]),
        (b"PK\x03\x04 not really", ["workbook"]),
        pytest.param(gzip.compress(CLEAN.encode())[:-12], ["cut short"], id="half a gzip"),
        (bytes(range(256)), ["not text"]),
        ("<html><table>", ["web page"]),
    ],
)
def test_refusals(read, content, phrases):
    with refused("log.csv", *phrases):
        read(content).numbers("catch")


def test_too_many_records_are_refused_before_parsing(read, monkeypatch):
    monkeypatch.setattr("fishpower_bridge.reading.text.MAX_RECORDS", 2)
    with refused("more than 2 records"):
        read(gzip.compress(CLEAN.encode()))


def test_any_text_is_read_or_refused(read):
    @given(st.lists(st.sampled_from([*',;\t"\n\r 1.-é#', "catch", "2004", "1,5"])).map("".join))
    def check(text):
        try:
            table = read(text)
            assert len(table.numbers("catch")) == len(table.dates("catch")) == len(table.rows) > 0
        except InputError as error:
            assert "log.csv" in str(error)

    check()


def test_a_code_for_missing_is_known_however_its_number_is_written(read):
    text = "annee;catch\n" + "".join(f"2000;{v}\n" for v in ["999,9", "999,90", "9 999", "00", "0"])
    close(read(text, missing=("999.9", "9999", "00")).numbers("catch"), [*[np.nan] * 4, 0])


def test_a_year_and_month_is_the_middle_of_that_month(read):
    months = ["03/2015", "3-2015", "03.2015", "3 2015", "Mar 2015", "mars-2015", "March, 2015"]
    months += ["2015-03", "2015/03", "2015M03", "2015 Mar"]
    doubtful = ["Mar-15", "03/15", "2015.03", "2015-3", "201503", "13/2015", "10.201"]
    table = read("catch;date\n" + "".join(f"1;{d}\n" for d in ["2015-1-1", *months, *doubtful]))
    expected = ["2015-01-01", *["2015-03-15"] * len(months), *["NaT"] * len(doubtful)]
    assert table.dates("date").astype("datetime64[D]").astype(str).tolist() == expected
    assert mentions(table.notes, "11 rows", "'03/2015' is read as 2015-03-15")
    assert np.isnat(table.days("date")[1:]).all()
    assert np.isnat(read("catch;date\n1;2010-11\n1;2011-12\n").dates("date")).all()  # seasons


def test_an_error_in_a_workbook_is_missing_but_not_blank(read, project):
    book = openpyxl.Workbook()
    for row in [["annee", "catch"], [2004, "#DIV/0!"], [2004, "#N/A"], [2004, None], [2004, 1.25]]:
        book.active.append(row)
    book.save(project.folder / "log.xlsx")
    table = read(None, "log.xlsx")
    close(table.numbers("catch"), [np.nan, np.nan, np.nan, 1.25])
    assert table.cells("catch").blank().tolist() == [False, False, True, False]


def test_an_error_in_an_ods_file_is_missing_but_not_blank(read, project):
    text = 'office:value-type="string"'
    cells = [
        (text, "catch"),
        (f'table:formula="of:=1/0" {text} office:string-value="" c:value-type="error"', "#DIV/0!"),
        ('table:formula="of:=NA()" office:value-type="float" office:value="0"', "#N/A"),
        (f'table:formula="of:=T(1)" {text} office:string-value=""', ""),
        ('table:formula="of:=5/4" office:value-type="float" office:value="1.25"', "###"),
    ]
    cell = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>".format
    rows = "".join(f"<table:table-row>{cell(text, 'x')}{cell(*c)}</table:table-row>" for c in cells)
    with zipfile.ZipFile(project.folder / "log.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="log">{rows}</table:table>')
    table = read(None, "log.ods")
    close(table.numbers("catch"), [np.nan, np.nan, np.nan, 1.25])
    assert table.cells("catch").blank().tolist() == [False, False, True, False]


def test_header_row_reaches_below_where_a_header_is_sought(read, project):
    book = openpyxl.Workbook()
    for row in [*[["note"]] * 200, HEADER, *ROWS]:
        book.active.append(row)
    book.save(project.folder / "log.xlsx")
    assert contents(read(None, "log.xlsx", header_row=201)) == ROWS
    assert contents(read("note\n" * 200 + CLEAN, header_row=201, delimiter=",")) == ROWS


def test_zero_is_one_level_whatever_its_sign(read):
    assert read("catch,area\n1,-0\n1,0\n1,-0.0\n").labels("area").tolist() == ["0"] * 3


def test_a_name_is_no_pattern(read):
    with refused("log.**", "no such file"):
        read(None, "log.**")
