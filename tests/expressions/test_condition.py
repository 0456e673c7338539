import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.expressions.condition import parse_condition
from tests.helpers import mentions, refused

TABLE = pd.DataFrame(
    {
        "gear": pd.Categorical(["OTB", "GNS", None, "OTB"]),
        "id": pd.Categorical(["007", "8", "9", "x"]),
        "hp": [100, 250, 300, np.nan],
        "date": pd.to_datetime(
            ["2010-01-01 00:00", "2010-12-31 18:00", "2011-01-01 00:00", "2012-01-01 00:00"]
        ),
    }
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gear == 'OTB' & hp < 200", "TFF?"),
        ("gear != 'otb' or not hp >= 250", "TT??"),
        ("gear %in% c('GNS', 'OTB') && !is.na(hp)", "TT?F"),
        ("id in [7, 'x']", "TFFT"),
        ("id not in (8:9)", "TFFT"),
        ("100 < hp * 2 - 100 <= 400", "FTF?"),
        ("date <= '2010-12-31'", "TTFF"),
        ("date %in% c('2010-12-31 18:00', '2011-01-01')", "FTTF"),
        ("hp == '250'", "FTF?"),
    ],
)
def test_conditions(text, expected):
    found = parse_condition(text).evaluate(dict(TABLE.items()), [])
    assert "".join("?" if value is pd.NA else "FT"[int(value)] for value in found) == expected


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "hp.__class__ ==",
        "@hp > 1",
        "gear > 3",
        "hp",
        "1 == 1",
        "hp == 'big'",
        "date > 2010",
        "(" * 99 + "hp",
    ],
)
def test_conditions_that_are_refused(text):
    with refused("condition", text):
        parse_condition(text).evaluate(dict(TABLE.items()), [])


def test_a_value_that_matches_nothing_is_pointed_out():
    notes = []
    parse_condition("gear != 'OTBB'").evaluate(dict(TABLE.items()), notes)
    assert mentions(notes, "'OTBB'", "Perhaps you meant 'OTB'")
    parse_condition("valid != FALSE").evaluate({"valid": pd.Series(["T", "F"])}, notes)
    assert mentions(notes, "No record has", "'FALSE'", "'T' and 'F'")
