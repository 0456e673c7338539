"""A stock's Lowestoft files, as people save them."""

import numpy as np
import pytest

from fishpower_bridge.config.load import load_analysis
from fishpower_bridge.reading.source import Source
from fishpower_bridge.steps.xsa.files.file import read_stock_file
from fishpower_bridge.steps.xsa.files.index import locate
from fishpower_bridge.steps.xsa.files.read import read_stock
from tests.helpers import close, mentions, refused
from tests.stocks import SMALL, XSA, add_stock

HEAD = "Title\n1 2\n2001 2003\n1 3\n"
TABLE = [[1, 2, 3], [4, 5, 6], [7, 8, 9.5]]


def read(project, text):
    return read_stock_file(Source(file=str(project.add("f.dat", text))))


def stock_of(project, keys=""):
    notes = []
    settings = locate(load_analysis(project.add("a.toml", XSA + keys)).xsa, notes)
    return read_stock(settings, notes), notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEAD + "1\n1 2 3\n4 5 6\n7 8 9.5", TABLE),
        (
            HEAD + "1\n1 2 3 0 0\n\n# revised\n4 5 6 from the WG\n7 8 95D-1\nNotes, 2004\n\x1a",
            TABLE,
        ),
        (HEAD + "1\n1 2 3 2001\n4 5 6 2002\n7 8 9.5\n", TABLE),
        (HEAD + "1\n2001 1 2 3\n2002 4 5 6\n2003 7 8 9.5\n", TABLE),
        (HEAD + "1\n1 2\n3\n4 5\n6\n7 8\n9,5\n", TABLE),
        ("Title,,\r\n1,2,\r\n2001,2003,\r\n1,3,\r\n1,,\r\n1,2,3\r\n4,5,6\r\n7,8,9.5\r\n", TABLE),
        ("\n1 2\n2001\t2003\t\n1 3\n1\n1 2 3\n4 5 6\n7 8 9.5\n".encode("utf-16"), TABLE),
        (HEAD + "2\n1 2 3 3\n1 2 3\n", [[1, 2, 3]] * 3),
        (HEAD + "3\n .2\n", [[0.2] * 3] * 3),
        (HEAD + "5\n1 2001\n2 2002\n3 2003\n", [[1] * 3, [2] * 3, [3] * 3]),
        (HEAD + "1\n1 NA 3\n4 5 -1\n7 8 9\n", [[1, np.nan, 3], [4, 5, np.nan], [7, 8, 9]]),
    ],
)
def test_layouts(project, text, expected):
    file = read(project, text)
    close(file.values, expected)
    assert list(file.values.index) == [2001, 2002, 2003] and not file.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "1\n1 2 3\n4 5 6\n", "after 2 rows of 3"),
        (HEAD + "1\n1 2 3\n4 5\n7 8 9\n", "line 7"),
        (HEAD + "1\n1 2 3\n4 x 6\n7 8 9\n", "then 'x'"),
        (HEAD + "1\n1 2 3 2001\n4 5 2002\n7 8 9 2003\n", "without its year"),
        (HEAD + "1\n2001 1 2\n2002 4 5\n2003 7 8\n", "without its year"),
        (HEAD + "1\n2000 1 2 3\n2001 4 5 6\n2002 7 8 9\n", "marked 2000"),
        (HEAD + "7\n1 2 3\n", "data format code"),
        (HEAD + "4\n1 2\n", "data format code"),
        ("year,1,2\n2001,3,4\n", "Lowestoft file"),
        ("", "Lowestoft file"),
    ],
)
def test_faults_are_refused(project, text, words):
    with refused("f.dat", words):
        read(project, text)


@pytest.mark.parametrize(
    ("code", "rows"), [(1, "1 2 3\n4 5 6\n7 8 9"), (2, "1 2 3"), (3, "1"), (5, "1\n2\n3")]
)
def test_code_4_is_read_by_its_shape(project, code, rows):
    file = read(project, f"{HEAD}4\n{rows}")
    close(file.values, read(project, f"{HEAD}{code}\n{rows}").values)
    assert mentions(file.warnings, f"read as code {code}")


def test_rows_beyond_the_heading_are_reported(project):
    assert mentions(read(project, HEAD + "2\n1 2 3\n4 5 6\n7 8 9\n").warnings, "line 7", "not read")


def test_the_plus_group_sums_catches_and_averages_weights(project):
    add_stock(project)
    stock, notes = stock_of(project, "first_age = 2\nplus_group = 8\nyears = [2007, 2014]")
    catch, weight = SMALL.stock.catch[2:10], SMALL.stock.weight[2:10]
    close(stock.catch, np.column_stack([catch[:, 1:7], catch[:, 7:].sum(axis=1)]), rel=1e-5)
    close(stock.weight[:, -1], np.average(weight[:, 7:], 1, catch[:, 7:]), rel=1e-5)
    close(stock.maturity, SMALL.stock.maturity[2:10, 1:8], rel=1e-5)
    assert notes == []


def test_an_index_file_from_another_computer(project):
    files = add_stock(project)
    listed = files["index.txt"].replace("m.txt", "C:\\WG 2017\\M.TXT").replace("matu", "MATU")
    project.add("stock/index.txt", listed.replace("****", "lost.txt", 1).replace("\n", " \r\n"))
    stock, notes = stock_of(project)
    close(stock.m, SMALL.stock.m)
    assert notes == []


def test_listed_discards_join_the_landings_and_total_catch_replaces_both(project):
    files = add_stock(project)
    for name, code in (("dn", 22), ("cn", 25)):
        project.add(
            f"stock/{name}.txt", files["catch_numbers.txt"].replace("\n1 2\n", f"\n1 {code}\n")
        )
    project.add("stock/index.txt", files["index.txt"] + "dn.txt\n")
    close(stock_of(project)[0].catch, 2 * SMALL.stock.catch, rel=1e-5)
    project.add("stock/index.txt", files["index.txt"] + "dn.txt\ncn.txt\n")
    stock, notes = stock_of(project)
    close(stock.catch, SMALL.stock.catch, rel=1e-5)
    assert mentions(notes, "cn.txt", "not the sum")


def test_discards_may_stop_at_a_younger_age(project):
    add_stock(project)
    project.add("dn.txt", "Discards\n1 2\n2005 2016\n1 2\n1\n" + "100 50\n" * 12)
    stock, notes = stock_of(project, 'files.catch_numbers = ["stock/catch_numbers.txt", "dn.txt"]')
    close(stock.catch, SMALL.stock.catch + np.array([100, 50, *[0] * 8]), rel=1e-5)
    assert mentions(notes, "dn.txt has no age 3-10")


def test_either_the_order_or_the_codes_may_be_wrong(project):
    files = add_stock(project)
    title, sex, *names = files["index.txt"].splitlines()
    project.add("stock/index.txt", "\n".join([title, sex, *names[::-1]]))
    close(stock_of(project)[0].maturity, SMALL.stock.maturity, rel=1e-5)

    def swap_codes(*codes):
        add_stock(project)
        for (name, code), (_, other) in zip(codes, codes[::-1], strict=True):
            project.add(f"stock/{name}", files[name].replace(f"\n1 {code}\n", f"\n1 {other}\n"))

    swap_codes(("stock_weights.txt", 4), ("maturity.txt", 6))
    stock, notes = stock_of(project)
    close(stock.maturity, SMALL.stock.maturity, rel=1e-5)
    assert mentions(notes, "order of the list")
    swap_codes(("m.txt", 5), ("maturity.txt", 6))
    with refused("disagree on which file"):
        stock_of(project)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("years = [2000, 2016]", "does not cover 2000-2004"),
        ("plus_group = 12", "1 to 10"),
        ("plus_group = 5", "fbar must lie"),
        ('files.maturity = "stock/stock_weights.txt"', "too large for maturity"),
        ('files.m = "stock/m_before_spawning.txt"', "all zeros"),
        ('files.catch_numbers = "stock/m.txt"', "cannot be catch numbers"),
        ('files.catch_numbers = ["stock/m.txt", "stock/M.txt"]', "twice"),
        ('files.catch_numbers = "gap.txt"', "age 2 in 2005"),
        ('files.m = { file = "stock/m.txt", sheet = 2 }', "no options"),
    ],
)
def test_files_that_do_not_make_a_stock(project, keys, words):
    add_stock(project)
    project.add("gap.txt", "Catch\n1 2\n2005 2016\n1 7\n1\n" + "9 -1 9 9 9 9 9\n" * 12)
    with refused(words):
        stock_of(project, keys)


CATCHES = [[950, 1512, 87], [12040, 640, 1003], [1100, 25, 230], [310, 2005, 4400]]


def saved(rows, separator="\t"):
    heading = [["Catch"], ["1", "2"], ["2001", "2004"], ["1", "3"], ["1"]]
    return "".join(separator.join(row) + "\r\n" for row in [*heading, *rows])


@pytest.mark.parametrize(
    ("separator", "mark"),
    [*(("\t", mark) for mark in ",. \xa0'"), (";", "."), (";", " "), (",", ","), (" ", ",")],
)
@pytest.mark.parametrize("with_totals", [False, True])
def test_thousands_separators(project, separator, mark, with_totals):
    quote = '"' * (separator == mark)
    rows = [[*row, *[sum(row)] * with_totals] for row in CATCHES]
    rows = [[quote + f"{x:,}".replace(",", mark) + quote for x in row] for row in rows]
    close(read(project, saved(rows, separator)).values, CATCHES)


def test_three_decimals_are_not_thousands(project):
    rows = [[f"{x / 1000:.3f}" for x in row] for row in CATCHES]
    for mark in ".,":
        close(read(project, saved(rows).replace(".", mark)).values, np.divide(CATCHES, 1000))
    close(read(project, saved([["1.512"] * 3] * 4)).values, 1.512)
    with refused("line 6", "'1,512' is ambiguous"):
        read(project, saved([["1,512"] * 3] * 4))


@pytest.mark.parametrize("age", range(3))
@pytest.mark.parametrize("indent", [[], [""]])
def test_an_empty_cell_beside_a_column_of_totals_keeps_its_place(project, age, indent):
    rows, expected = [list(map(str, [*row, sum(row)])) for row in CATCHES], np.array(CATCHES, float)
    rows[2][age], expected[2, age] = "", np.nan
    close(read(project, saved([indent + row for row in rows])).values, expected)


def test_doubled_tabs_that_only_align_the_columns_are_not_cells(project):
    rows = [[str(x) + "\t" * (x < 1000) for x in row] for row in CATCHES]
    close(read(project, saved(rows)).values, CATCHES)


def test_numbers_split_by_spaces_in_a_file_without_tabs_are_reported(project):
    rows = [[f"{x:,}".replace(",", " ") for x in row] for row in CATCHES]
    assert mentions(read(project, saved(rows, " ")).warnings, "line 6", "split by a space")


def test_a_mistyped_year_is_refused_before_it_takes_memory(project):
    add_stock(project)
    with refused("[xsa] years", "four digits"):
        stock_of(project, "years = [2005, 202000000]")
