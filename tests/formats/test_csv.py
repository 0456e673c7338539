import numpy as np
import pandas as pd

from fishpower_bridge.formats.csv import csv_text


def test_numbers_of_every_size_are_written_as_pandas_writes_them(monkeypatch):
    monkeypatch.setattr("fishpower_bridge.formats.csv._ROWS_AT_A_TIME", 700)
    rng = np.random.default_rng(1)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-12, 20, 3000)
    values[:9] = [0.0, -0.0, np.nan, np.inf, -np.inf, 1e-4, 1e10, 5e-324, 2]
    counts = pd.array([None, *rng.integers(-(2**62), 2**62, 2999)], "Int64")
    table = pd.DataFrame({"value": values, "rounded": values.round(2), "count": counts})
    assert csv_text(table) == table.to_csv(index=False, na_rep="NA", lineterminator="\n")


def test_text_is_quoted_where_it_must_be_and_is_never_a_formula():
    names = ['a "b"', "c,d", "e\rf", "=1", "-1.5", None]
    table = pd.DataFrame({"+name": names, "ok": pd.array([True, False, None] * 2, "boolean")})
    assert csv_text(table) == (
        '\'+name,ok\n"a ""b""",TRUE\n"c,d",FALSE\n"e\rf",NA\n\'=1,TRUE\n-1.5,FALSE\nNA,NA\n'
    )
    assert csv_text(pd.DataFrame({"name": ["", "a"]})) == 'name\n""\na\n'
