import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.report.content import Content
from fishpower_bridge.report.headings import heading
from fishpower_bridge.report.table import PAGE_WIDTH, formatted, in_parts
from fishpower_bridge.report.text import sentence


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("skew -0.00, rho (-0.000 to -0.001).", "skew 0.00, rho (0.000 to -0.001)."),
        ("-0% or -0.0% a year, not -0.04%; -0.00.", "0% or 0.0% a year, not -0.04%; 0.00."),
        ("vessel '-0.0', 0.5-0.0 and -0.0e3", "vessel '-0.0', 0.5-0.0 and -0.0e3"),
        ("a\x00b\u202ec\ufffe é", r"a\x00b\u202ec\ufffe é"),
    ],
)
def test_sentences(text, shown):
    assert sentence(text) == shown


def test_no_cell_is_minus_zero():
    frame = pd.DataFrame(
        {"slope": [-0.0, 1e-4], "estimate": [-1e-9, 2], "trend": [-1e-9, 0.1], "r": [-0.0, np.nan]}
    )
    for exact in (False, True):
        cells = [column.cells[0] for column in formatted(frame, str, exact)]
        assert not [c for c in cells if c.startswith("-") and float(c.rstrip("%")) == 0]


def test_each_parameter_keeps_its_own_digits():
    frame = pd.DataFrame({"parameter": list("abcd"), "estimate": [2103.4, 0.3, 0.00321, -0.0]})
    assert formatted(frame, str)[1].cells == ["2,103", "0.300", "0.00321", "0.00"]


def test_heads():
    own = {"xsa.lower": "Lowest", "days": "Time ({effort})"}
    content = Content({}, {"summary": {}, "settings": {"data": {"effort_unit": "h"}}}, {})
    heads = [heading("xsa", c, own, content) for c in ("lower", "upper", "days", "final_ssb")]
    assert heads == ["Lowest", "Upper 95%", "Time (h)", "Final SSB"]


def test_a_wide_table_is_split_without_loss_and_limits_stay_with_their_estimate():
    heads = ["Year", *(f"{word} {i}" for i in range(9) for word in ("Index", "Lower", "Upper"))]
    columns = formatted(pd.DataFrame([range(len(heads))], columns=heads), str)
    parts = in_parts(columns)
    assert len(parts) > 1 and [c for part in parts for c in part[1:]] == columns[1:]
    by_age = formatted(
        pd.DataFrame({head: [1, 1 + (head == "Age")] for head in ["Year", "Age", *heads[1:]]}), str
    )
    assert {(part[0].head, part[1].head) for part in in_parts(by_age)} == {("Year", "Age")}
    for part in parts:
        assert (part[0].head, part[1].head[:5]) == ("Year", "Index")
        assert sum(column.narrowest for column in part) <= PAGE_WIDTH


def test_a_huge_number_does_not_crowd_out_the_other_columns():
    (column,) = formatted(pd.DataFrame({"cv": [0.1, 0.2, 0.3, 1.234e90]}), str)
    assert column.cells == ["0.100", "0.200", "0.300", "1.23e+90"]
