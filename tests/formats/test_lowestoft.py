import io
import re
from math import nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishpower_bridge import InputError
from fishpower_bridge.cli import main
from fishpower_bridge.formats.lowestoft.edit import adjust
from fishpower_bridge.formats.lowestoft.fleet import Fleet
from fishpower_bridge.formats.lowestoft.read import parse_tuning, read_tuning
from fishpower_bridge.formats.lowestoft.write import format_file, safe_name
from tests.helpers import close, mentions, refused

CLEAN = "Title\n102\nTrawl\n2001 2003\n1 1 0 1\n1 2\n100 10.5 20\n200 30 40\n400 50 60\nSurvey\n2002 2003\n1 1 0.5 0.75\n-1 -1\n1 7\n1 8\n"


def parsed(text):
    return parse_tuning(text, name="t.txt")


def test_the_public_files(public, capsys):
    expected = sorted((public / "tuning/expected").iterdir())
    assert len(expected) == 16
    for path in expected:
        assert main(["tuning", "show", str(public / "tuning" / path.stem), "--csv"]) == 0
        shown = pd.read_csv(io.StringIO(capsys.readouterr().out))
        pd.testing.assert_frame_equal(
            shown, pd.read_csv(path), check_dtype=False, rtol=1e-9, obj=path.name
        )


def test_parked_fleets_of_north_sea_cod(public):
    file = read_tuning(public / "tuning/cod-northsea_2012_all-fleets_commercial.tun")
    assert (file.declared, len(file.fleets)) == (1, 23)
    assert mentions(file.warnings, "22 parked fleets") and mentions(
        file.warnings, "line 38", "stray text"
    )


def test_creep_for_the_french_trawlers(public, tmp_path):
    old, new = public / "tuning/cod-7ek_2018_commercial.txt", tmp_path / "new.txt"
    options = ["--fleet", "FR-OTDEF Q2+3+4 trawlers in VIIe-k", "--creep", "0.03", "-o", str(new)]
    assert main(["tuning", "adjust", str(old), *options]) == 0
    before, after = read_tuning(old).fleets[0], read_tuning(new).fleets[0]
    close(after.effort, before.effort * 1.03 ** np.arange(18), rel=1e-14)
    assert new.read_bytes().split(b"IR-GFS")[1] == old.read_bytes().split(b"IR-GFS")[1]


def test_all_public_files_survive_a_merge(public, tmp_path):
    for path in (public / "tuning/expected").iterdir():
        old, new = public / "tuning" / path.stem, tmp_path / path.stem
        assert main(["tuning", "merge", str(old), "-o", str(new)]) == 0
        merged = read_tuning(new)
        for ours, theirs in zip(
            merged.fleets, read_tuning(old).fleets[: merged.declared], strict=True
        ):
            close(ours.index, theirs.index, rel=0)
        assert merged.warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("\n", "\r\n", None),
        ("\n", "\t\t\n", None),
        ("200 30", "2.0E+02\t\t3.0D1", None),
        ("Title", '"Title"', None),
        ("Survey", "\n\nSurvey", "line 10 and 11: blank"),
        ("Survey", "not used\nSurvey", "line 10: stray text"),
        (" ", ",", "separated by ','"),
        ("10.5", "10,5", "line 7: commas"),
        ("30 40", "30 40 #2002", "line 8: text after"),
        ("30 40", "30 40 # 1999", "line 8: the year in the comment is not"),
        ("30 40", "30 40 2002", "line 8: the year after"),
        ("30 40", "30 40 1999", "line 8: more columns"),
        ("30 40", "30 40 5 6", "line 8: more columns"),
        ("1 2\n", "1 2 #2 is a plus group\n", "line 6: text after"),
        ("50 60\n", "50 60\n1 2 3\n", "line 10: a row beyond 2003"),
        ("1 1 0 1", "0 1", "line 5: two timing fields"),
        ("1 8\n", "1 8", "line 15: no final newline"),
    ],
)
def test_quirks(old, new, warning):
    file = parsed(CLEAN.replace(old, new))
    assert (file.title, file.fleets) == ("Title", parsed(CLEAN).fleets)
    assert mentions(file.warnings, warning) if warning else file.warnings == ()


@pytest.mark.parametrize(
    "row", ["-1 -1 -1", "NA NA NA", "0 30 40", "200 -9 -99", "-99 30 40", "200 #DIV/0! NA"]
)
def test_missing_codes_stay_missing(row):
    file = parsed(CLEAN.replace("200 30 40", row))
    close(file.fleets[0].index, [[0.105, 0.2], [nan, nan], [0.125, 0.15]])
    assert f"\n{row}\n800 50" in adjust(file, 0, {2001: 1, 2003: 2}, []).decode()


@pytest.mark.parametrize("cut", range(len("Title\n1"), len(CLEAN) - 1))
def test_a_truncated_file_is_an_error_that_names_a_line(cut):
    with refused("t.txt, line "):
        parsed(CLEAN[:cut])


def test_rows_that_begin_with_their_year():
    rows = "2001 100 10.5 20\n2002 200 30 40\n2003 400 50 60"
    file = parsed(CLEAN.replace("100 10.5 20\n200 30 40\n400 50 60", rows))
    assert file.fleets == parsed(CLEAN).fleets and mentions(file.warnings, "begin with their year")
    assert "\n2002 400 30 40\n" in adjust(file, 0, {2001: 1, 2002: 2, 2003: 1}, []).decode()


def test_a_lost_row_shifts_no_year():
    with refused("line 8", "2 rows for the 3 years"):
        parsed(CLEAN.replace("200 30 40\n", ""))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_adjust_changes_only_the_effort(project, capsys, encoding):
    text = CLEAN.replace("Title", "Tïtle").replace("\n", "\t\r\n")
    old, new = project.add("old.txt", text.encode(encoding)), project.folder / "new.txt"
    factors = project.add("effort.csv", "year;conversion_factor\n2003;1,5\n2002;1,1\n2001;1\n")
    command = ["tuning", "adjust", str(old), "--factors", str(factors), "--fleet"]
    assert main([*command, "trawl", "-o", str(new)]) == 0
    assert new.read_bytes() == text.replace("200 ", "220 ").replace("400", "600").encode(encoding)
    assert (
        main([*command, "Survey", "-o", str(new)])
        == main([*command, "Trawl", "-o", str(old), "--force"])
        == 2
    )
    assert main([*command, "2", "-o", str(new), "--force"]) == 0
    assert "is constant" in capsys.readouterr().err


def test_adjust_needs_a_factor_for_every_year():
    with refused("no conversion factor for 2002-2003"):
        adjust(parsed(CLEAN), 0, {2001: 1.0, 2002: nan}, [])


def test_merge_obeys_the_writing_rules(project, capsys):
    first = project.add("a.txt", CLEAN)
    messy = project.add(
        "b.txt", "t\n101\n\n4X #1 'Å'\n2001,2002\n0,1\n1,2\n-1,-1,-1\n5,-9,3,2002\n"
    )
    assert (
        main(["tuning", "merge", str(first), str(messy), "-o", str(project.folder / "c.txt")]) == 0
    )
    expected = (
        CLEAN.replace("102", "103") + "Fleet 4X 1 Å\n2001 2002\n1 1 0 1\n1 2\n1 NA NA\n5 NA 3\n"
    )
    assert (project.folder / "c.txt").read_text("utf-8") == expected
    assert (
        main(["tuning", "merge", str(first), str(first), "-o", str(project.folder / "d.txt")]) == 2
    )
    assert "named 'Trawl'" in capsys.readouterr().err and not (project.folder / "d.txt").exists()


@st.composite
def fleets(draw):
    value = st.floats(1e-9, 1e12) | st.just(nan)
    first, ages, years = draw(st.integers(0, 5)), draw(st.integers(1, 4)), draw(st.integers(2, 5))
    rows = st.tuples(*[st.tuples(*[value | st.just(0.0)] * ages)] * years)
    timing = tuple(sorted(draw(st.tuples(st.floats(0, 1), st.floats(0, 1)))))
    name = draw(st.text() | st.sampled_from(["NA", "2010", "1 2", "NA 5", "nan"]))
    return Fleet(
        name,
        draw(st.integers(1900, 2100)),
        timing,
        (first, first + ages - 1),
        draw(st.tuples(*[value] * years)),
        draw(rows),
    )


@given(
    st.text() | st.just("101"),
    st.lists(fleets(), min_size=1, max_size=3, unique_by=lambda f: safe_name(f.name)),
)
@settings(max_examples=200)
def test_whatever_is_written_reads_back(title, written):
    file = parsed(format_file(title, written))
    assert file.warnings == ()
    for ours, theirs in zip(file.fleets, written, strict=True):
        assert (ours.name, ours.years, ours.ages, ours.timing) == (
            safe_name(theirs.name),
            theirs.years,
            theirs.ages,
            theirs.timing,
        )
        assert re.fullmatch(r"[A-Za-z][^#'\"\n]*", ours.name)
        close(ours.index, theirs.index, rel=0)


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text('\n ,;#x-.e9"', max_size=4))
@settings(max_examples=500)
def test_damaged_text_is_refused_or_keeps_its_shape(start, length, inserted):
    try:
        file = parsed(CLEAN[:start] + inserted + CLEAN[start + length :])
    except InputError as error:
        assert re.match(r"t.txt, line \d+", str(error))
    else:
        assert file.warnings or [len(fleet.years) for fleet in file.fleets] == [3, 2]


def test_an_empty_cell_keeps_its_place():
    file = parsed(CLEAN.replace(" ", "\t").replace("200\t30\t", "200\t\t"))
    close(file.fleets[0].numbers, [[10.5, 20], [nan, 40], [50, 60]])
    assert file.warnings == ("t.txt, line 8: an empty cell at age 1 in 2002, taken as missing.",)


@pytest.mark.parametrize("mark", ", ")
def test_thousands_separators(mark):
    file = parsed(CLEAN.replace(" ", "\t").replace("\n400\t", f"\n12{mark}400\t"))
    assert file.fleets[0].effort == (100, 200, 12400)
    assert mentions(file.warnings, "line 9: thousands separators")
    if mark == ",":
        with refused("thousands separators", "merge"):
            adjust(file, 0, {2001: 1, 2002: 1, 2003: 2}, [])
