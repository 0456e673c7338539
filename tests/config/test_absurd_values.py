"""Settings that once took gigabytes or ended in a traceback."""

import pytest

from tests.helpers import refused

AGES = ", ".join(f"{age} = 'n{age}'" for age in range(300))


@pytest.mark.parametrize(
    ("data", "sections", "phrase"),
    [
        ("where = \"as.Date('2015-01-01') == year\"", "", "year does not hold dates"),
        (f"missing = {'[' * 3000}{']' * 3000}", "", "nested too deeply"),
        ("", f"[model.{'.'.join('a' * 3000)}]", "nested too deeply"),
        (f"year_starts = {'9' * 5000}", "", "thousands of digits"),
        (r'join = ["a\u0000"]', "", "NUL"),
        ("", "formula = 'year + periodic(month, 1, period = 1e-320)'", "period must be"),
        ("", f"[ages]\ncolumns = {{ {AGES} }}", "300 ages"),
    ],
    ids=["date", "brackets", "keys", "digits", "nul", "period", "ages"],
)
def test_it_is_refused(project, fleet, data, sections, phrase):
    with refused(phrase):
        project.run(fleet, f"[model]\n{sections}", data)
