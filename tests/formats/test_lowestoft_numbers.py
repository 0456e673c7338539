"""The quick reading of a Lowestoft file's numbers equals the general one."""

from math import isfinite

from hypothesis import example, given
from hypothesis import strategies as st

from fishpower_bridge.formats.lowestoft import numbers

WORDS = ["2005", "950", "12", "1.512", "0.25", "3.", ".5", "1e3", "1D2", "7+", "NA", "FLT01", "(1)"]
WORDS += ["1,512", "1.234.567", "1'200", "−4", "5,", "1e999", "2005-2010"]


@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=3), min_size=1, max_size=4))
@example([["950", "0.25"], ["1.512", "NA"]])
@example([["950"], ["1.512"]] * 3)
def test_both_readings_agree(lines):
    words = list(dict.fromkeys(["1", *(word for line in lines for word in line)]))
    if quick := numbers._with_points(words, lines):
        general = numbers._in_any_style("file", words, lines)
        values = [{w: x for w, x in one[0].items() if isfinite(x)} for one in (quick, general)]
        assert values[0] == values[1] and quick[1] == general[1]
