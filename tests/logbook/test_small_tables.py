"""Tables of ages and survey series, laid out as people keep them in spreadsheets."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.logbook.annual import read_abundance, read_age_key, read_catch_at_age
from fishpower_bridge.reading.source import Source
from tests.helpers import close, mentions, refused

KEY = [[2010, 0, 1, 5], [2010, 0, 2, 6], [2010, 1, 1, 7], [2010, 1, 2, 8]]
KEY += [[2011, 0, 1, 1.5], [2011, 0, 2, 2], [2011, 1, 1, 3], [2011, 1, 2, 4]]


def source(project, rows):
    return Source(file=str(project.add("t.csv", rows.replace("|", "\n") + "\n")))


@pytest.mark.parametrize(
    "rows",
    [
        "year,grade,age,numbers|2010,a,1,5|,,2,6|,b,1,7|,,2,8|2011,a,1,1.5|,,2,2|,b,1,3|,,2,4",
        "year,grade,1,2|2010,a,5,6|2010,b,7,8|2011,a,1.5,2|2011,b,3,4",
        "Year,Grade,Age,|,,1,2|2010,a,5,6|,b,7,8|2011,a,1.5,2|,b,3,4",
        ",,Age,|Year,Grade,1,2|2010,a,5,6|,b,7,8|2011,a,1.5,2|,b,3,4",
    ],
)
def test_layouts_of_an_age_key(project, rows):
    notes = []
    key, _ = read_age_key(source(project, rows), ["a", "b"], notes)
    close(key[["year", "grade", "age", "numbers"]], KEY)
    assert not notes


@pytest.mark.parametrize(
    "rows",
    [
        "Year,Age,,|,1,2,3+|2010,5,6,7|2011,8,9,10",
        "Year,Age,Age,Age|,1,2,3+|2010,5,6,7|2011,8,9,10",
        ",Age,,|Year,1,2,3+|2010,5,6,7|2011,8,9,10",
        "year,age,n|2010,1,5|,2,6|,3,7|2011,1,8|,2,9|,3,10",
        "year,1,2,3,|2010,5,6,7,|2011,8,9,10,",
        "year,1,2,3,|2010,5,6,7,18|2011,8,9,10,27",
        ",year,1,2,3|1,2010,5,6,7|2,2011,8,9,10",
    ],
)
def test_layouts_of_catch_at_age(project, rows):
    expected = pd.DataFrame([[5, 6, 7], [8, 9, 10]], [2010, 2011], [1, 2, 3])
    assert read_catch_at_age(source(project, rows), []).to_dict() == expected.to_dict()


@pytest.mark.parametrize(("header", "column"), [("year,,2,3", 2), ("year,1,,3", 3), ("year,1,2,", 4)])  # fmt: skip
def test_a_blank_header_over_an_age_is_refused(project, header, column):
    with refused(f"column {column} holds numbers but has no header"):
        read_catch_at_age(source(project, f"{header}|2010,5,6,7|2011,8,9,10"), [])


def test_300_ages_are_refused(project):
    rows = f"year,{','.join(map(str, range(300)))}|2010{',1' * 300}"
    with refused("the ages run past 199"):
        read_catch_at_age(source(project, rows), [])


@pytest.mark.parametrize("header", ["cv_percent", "CV (%)", "cv%"])
def test_a_cv_in_percent(project, header):
    notes, rows = [], "year,index,{}|2010,1,20|2011,2,30"
    read_abundance(source(project, rows.format("cv")), notes)
    assert mentions(notes, "2010-2011", "rename the column cv_percent")
    notes = []
    series = read_abundance(source(project, rows.format(header)), notes)
    close(series["se_log"], np.sqrt(np.log([1.04, 1.09])))
    assert not notes
