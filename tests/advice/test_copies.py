"""Copies of a working group's SS3 and SAM files, with one fleet's index replaced."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishpower_bridge import run
from fishpower_bridge.formats.exported import Exported
from fishpower_bridge.formats.lowestoft import replace as lowestoft
from fishpower_bridge.formats.lowestoft.fleet import Fleet
from fishpower_bridge.formats.lowestoft.read import read_tuning
from fishpower_bridge.formats.lowestoft.tables import biomass_fleet
from fishpower_bridge.formats.ss3.read import parse_data_file
from fishpower_bridge.formats.ss3.replace import with_index
from fishpower_bridge.simulate.demo import demo_files
from tests.helpers import MODEL, close, in_r, mentions, refused, require_package

HEAD = """#C Sébaste, with the words that a search for comments would take: #_CPUE -9999
2005 2009 1 12 2 1 2 20 1
3 # fleets
1 -1 1 1 0 Trawl#1
2 -1 1 1 0 Bycatch
3 1 1 2 0 -9999
2 1 1 2005 2009 999
-999 1 1 0 0.01
2005 1 1 10 0.01
-9999 0 0 0 0
1 1 0 0
2 2 0 0
3 1 -1 0
2005 4 3 9 0.3
"""
OLD = "".join(f"{year} 6 1 {year - 2000} 0.2 #_ Trawl\n" for year in range(2005, 2010))
TAIL = "-2004 6 1 5 0.2\n2006 4 3 8 0.3\n-9999 1 1 1 1\n0 # discards\n2005 6 1 4 0.2\n999"
DATA = HEAD + OLD + TAIL
SURVEY = (
    "Sébaste\r\n103\r\nSurvey\r\n2004 2010\r\n1 1 0.5 0.6\r\n1 1\r\n" + "1\t7.0\r\n" * 7,
    "FR-TRAWL\r\n2005  2010\r\n1 1 0 1\r\n1 2\r\n",
    "".join(f"100\t{year - 2000}\t3\r\n" for year in range(2005, 2011)),
    "Liners\r\n2004 2006\r\n1 1 0 1\r\n-1 -1\r\n1 2\r\n1 3\r\n1 4",
)


def series(years=range(2005, 2010), number=1):
    annual = pd.DataFrame({"year": years, "index": np.linspace(2, 1, len(years)), "se_log": 0.25})
    fleet = biomass_fleet("ours", annual.rename(columns={"index": "corrected"}), (0, 1))
    return Exported(fleet, number, annual.assign(effort=1.0))


def copy(text, one=None, keep_scale=False):
    file, notes = parse_data_file(text.encode("cp1252"), "data.ss"), []
    return with_index(file, one or series(), keep_scale, notes), notes


def rows_of(file, fleet=1):
    return [(o.year, o.month, o.fleet, o.value) for o in file.observations if abs(o.fleet) == fleet]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_ss3_only_the_fleets_rows_change(newline):
    file, notes = copy(DATA.replace("\n", newline))
    new = "".join(f"{2005 + i} 6 1 {2 - i / 4:g} 0.25\n" for i in range(5))
    assert file.text == (HEAD + new + TAIL).replace("\n", newline) and not notes


WORDS = re.sub(r"(?<!\S)#.*", "", DATA).split()
GAPS = st.sampled_from([" ", "\t", "\n", "\r\n", " # 2005 7 1 1 1\n", "\n\n#-9999\n "])


@given(st.lists(GAPS, min_size=len(WORDS), max_size=len(WORDS)))
def test_ss3_line_breaks_and_comments_mean_nothing(gaps):
    def words(file):
        return re.sub(r"(?<!\S)#.*", "", file.text).split()

    text = "".join(word + gap for word, gap in zip(WORDS, gaps, strict=True))
    assert words(copy(text)[0]) == words(copy(DATA)[0])


def test_ss3_other_years_and_switched_off_rows():
    file, notes = copy(DATA.replace("2007 6 1", "2007 6 -1"), series(range(2006, 2012)))
    assert [(row[0], row[2]) for row in rows_of(file)[:-1]] == [
        (2006, 1),
        (2007, -1),
        (2008, 1),
        (2009, 1),
    ]
    assert mentions(notes, "leave out the index of 2010-2011") and mentions(notes, "lose 2005")
    assert mentions(notes, "negative fleet number in 2007")
    assert mentions(copy(HEAD + TAIL)[1], "had no index", "Q setup")


def test_ss3_scale():
    text = DATA.replace(" 0.2 #", "000 0.2 #")
    assert mentions(copy(text, keep_scale=None)[1], "keep_scale = true")
    values = np.array([row[3] for row in rows_of(copy(text, keep_scale=True)[0])[:-1]])
    close(values / values[-1], series().annual["index"])
    close(np.log(values).mean(), np.log(np.arange(5, 10) * 1000).mean())


@pytest.mark.parametrize(
    ("seasons", "added"), [("1 12", 1000), ("2 6 6", 1000), ("4 3 3 3 3", 0), ("4 6 2 2 2", 1000)]
)
def test_ss3_periods_that_share_a_season_keep_their_own_months(seasons, added):
    time = 2005 + (np.arange(20) + 0.5) / 4
    periods = pd.DataFrame({"year": time // 1, "time": time, "index": 1.0, "se_log": 0.2})
    text = DATA.replace("2009 1 12", f"2009 {seasons}")
    file, notes = copy(text, replace(series(), by_period=periods))
    close([row[1] for row in rows_of(file)[:4]], added + np.array([2.5, 5.5, 8.5, 11.5]))
    assert mentions(notes, "had one observation a year, and the copies have several")


@pytest.mark.parametrize(
    ("text", "one", "phrase"),
    [
        (DATA, series(number=4), "1 (Trawl#1), 2 (Bycatch) and 3"),
        (DATA, series(number=2), "index units 2"),
        (DATA, series(number=3), "error type -1 (normal)"),
        (DATA, series(range(1990, 1995)), "no year in common"),
        (DATA.replace("2009 1 12", "2009 1 3"), None, "last 3 months"),
        (HEAD, None, "line 14: the file ends"),
        (DATA.replace("3 # fleets", "2"), None, "3.30"),
        ("year,index\n2005,1", None, "line 1: expected a number"),
    ],
    ids=range(8),
)
def test_ss3_files_that_do_not_suit(text, one, phrase):
    with refused("data.ss", phrase):
        copy(text, one)


def test_a_run_writes_both_copies_for_each_scenario(project, fleet):
    originals = {"in/model.dat": DATA, "in/fleets.txt": "".join(SURVEY)}
    for name, text in originals.items():
        project.add(name, text.encode("cp1252"))
    sections = """[scenarios]\ncreep = [0.02]
    [tuning]\ncatch_at_age = "in/fleets.txt"\nfleet = "FR-TRAWL"
    [export]\nformats = ["sam", "ss3"]\nss3_data = "in/model.dat"\nmin_cv = 0.2
    sam_survey = "in/fleets.txt"\nfleet_name = "fr-trawl" """
    results = project.run(fleet, MODEL + sections)
    results.write(project.out, report=False)
    files = project.snapshot()
    for name, rows in results.scenarios.groupby("scenario"):
        folder = f"scenarios/{name.replace(' ', '-')}"
        data = parse_data_file(files[f"{folder}/ss3/model.dat"], "copy")
        close([row[3] for row in rows_of(data)[:-1]], rows["index"][:-1])
        text = files[f"{folder}/sam/fleets.txt"].decode("cp1252")
        new = text.removeprefix(SURVEY[0] + SURVEY[1]).removesuffix(SURVEY[3])
        assert re.fullmatch(r"([\d.]+\t\d+\t3\r\n){6}", new)
        tuning = read_tuning(project.out / folder / "tuning.txt").fleets[0]
        close(np.loadtxt(new.splitlines()), np.column_stack([tuning.effort, tuning.numbers]))
        close(pd.read_csv(project.out / folder / "sam/variances.csv")["2"], rows.export_se_log**2)
        assert b"surveys[[2]]" in files[f"{folder}/sam/README.txt"]
        assert f"{folder}/sam/survey.dat" not in files and f"{folder}/ss3/index.txt" in files
    assert sum("leave out the index of 2010" in text for text in results.warnings) == 1
    assert all(
        (project.folder / n).read_bytes() == t.encode("cp1252") for n, t in originals.items()
    )


def test_a_biomass_fleet_takes_the_years_of_the_index(project, fleet):
    project.add("survey.dat", "".join(SURVEY))
    export = '[export]\nsam_survey = "survey.dat"\nfleet_name = "Liners"'
    results = project.run(fleet, MODEL + export)
    results.write(project.out, report=False)
    new = read_tuning(project.out / "scenarios/standardised/sam/survey.dat")
    assert "".join(new.lines).startswith("".join(SURVEY[:3]) + "Liners\r\n2005 2010\r\n1 1 0 1\r\n")
    close(np.ravel(new.fleets[2].index), results.index["index"])
    assert mentions(results.warnings, "add 2007-2010, and lose 2004")


@pytest.mark.parametrize(
    ("keys", "needs_records", "phrase"),
    [
        ('sam_survey = "survey.dat"', False, "Name the one to replace"),
        ('sam_survey = "survey.dat"\nfleet_name = "FR-TRAWLS"', False, "meant 'FR-TRAWL'"),
        ('sam_survey = "survey.dat"\nfleet_name = "FR-TRAWL"', True, 'catch_at_age = "survey.dat"'),
        ('ss3_data = "survey.dat"', False, "Stock Synthesis 3.30"),
        ('fleet_name = "FR-TRAWL"', False, "needs sam_survey"),
        ('ss3_data = { file = "data.ss", decimal = "," }', False, "[export] takes no options"),
    ],
)
def test_bad_settings(project, fleet, keys, needs_records, phrase):
    project.add("survey.dat", "".join(SURVEY))
    with refused(phrase):
        project.run(fleet if needs_records else None, f"{MODEL}[export]\n{keys}")


def test_weights_under_the_units_for_numbers(project, fleet):
    project.add("data.ss", DATA.replace("\n1 1 0 0\n", "\n1 0 0 0\n"))
    results = project.run(fleet, f'{MODEL}[export]\nss3_data = "data.ss"')
    assert mentions(results.warnings, "units 0 (numbers)", "change the units to 1")


def public_copies(public):
    """Each file with and without its comments, for a fishery and for a survey."""
    for path in sorted((public / "ss3").glob("*.ss")):
        whole = path.read_bytes()
        for kind, data in {"whole": whole, "bare": re.sub(rb"#[^\r\n]*", b"", whole)}.items():
            file = parse_data_file(data, path.name)
            for number in (1, 5 if "skate" in path.name else 2):
                one = series(range(1990, 2000), number)
                yield f"{path.stem}-{kind}-{number}", file, with_index(file, one, False, []), one


def test_public_ss3_files_change_only_in_the_fleets_rows(public):
    copies = list(public_copies(public))
    assert len(copies) == 16
    for _, before, after, one in copies:
        row = re.compile(rf"\d{{4}} 7 {one.fleet_number} \S+ \S+\s*(#.*)?")
        lines = [file.text.splitlines(keepends=True) for file in (before, after)]
        # Rows of discards look the same, and come after the second line of -9999.
        ends = [[i for i, t in enumerate(text) if t.startswith("-9999")][1] for text in lines]
        kept = [
            [t for i, t in enumerate(text) if i > end or not row.fullmatch(t.strip())]
            for text, end in zip(lines, ends, strict=True)
        ]
        assert kept[0] == kept[1] and len(lines[1]) - len(kept[1]) == 10


def test_every_fleet_of_the_public_tuning_files_can_be_replaced(public):
    paths = [p for p in sorted((public / "tuning").iterdir()) if p.is_file() and p.suffix != ".tsv"]
    assert len(paths) == 16
    for file in map(read_tuning, paths):
        for position, old in enumerate(file.fleets):
            years = max(len(old.years) - 1, 1)
            numbers = ((2.5,) * len(old.ages),) * years
            first = old.years[-years]
            new = Fleet(old.name, first, old.timing, old.age_range, (1.0,) * years, numbers)
            after = lowestoft.with_fleet(file, position, new)
            fleets = [*file.fleets[:position], new, *file.fleets[position + 1 :]]
            assert repr(after.fleets) == repr(tuple(fleets)), (file.name, position)


@pytest.mark.slow
def test_r4ss_reads_the_copies(public, project):
    require_package("r4ss")
    code = []
    for name, before, after, one in public_copies(public):
        old, new = (
            project.add(f"{name}-{i}.ss", file.text.encode("latin-1")).as_posix()
            for i, file in enumerate((before, after))
        )
        code.append(f'"{name}" = compare("{old}", "{new}", {one.fleet_number})')
    found = in_r(
        f"""compare <- function(old, new, fleet) {{
          both <- lapply(c(old, new), r4ss::SS_readdat_3.30, verbose = FALSE)
          rest <- lapply(both, function(x) x[setdiff(names(x), c("CPUE", "sourcefile"))])
          others <- lapply(both, function(x) unname(unlist(x$CPUE[x$CPUE$index != fleet, ])))
          stopifnot(identical(rest[[1]], rest[[2]]), others[[1]] == others[[2]])
          both[[2]]$CPUE$obs[both[[2]]$CPUE$index == fleet]
        }}
        list({", ".join(code)})"""
    )
    close(list(found.values()), [np.linspace(2, 1, 10)] * 16)


@pytest.mark.slow
def test_sam_finds_the_simulated_stock_with_the_corrected_copy(project):
    require_package("stockassessment")
    files = demo_files()
    for name, content in files.items():
        project.add(name, content)
    sections = files["analysis.toml"].decode().partition("[xsa]")[0]
    export = '[export]\nsam_survey = "stock/fleets.txt"\nfleet_name = "Trawlers"\nmin_cv = 0.1'
    export += "\n[scenarios]\ncreep = [0.03]"
    run(project.add("analysis.toml", sections + export), r_check="off").write(
        project.out, report=False
    )
    found = in_r(
        f"""setwd("{project.folder.as_posix()}"); library(stockassessment)
        read <- function(name) read.ices(sprintf("stock/%s.txt", name))
        w <- read("stock_weights"); m <- read("m")
        last_ssb <- function(scenario, matrix) {{
          folder <- file.path("out/scenarios", scenario, "sam")
          surveys <- read.ices(file.path(folder, "fleets.txt"))
          attr(surveys[[2]], "weight") <- as.matrix(read.csv(file.path(folder, matrix), row.names = 1))
          data <- setup.sam.data(
            surveys = surveys, residual.fleets = read("catch_numbers"), prop.mature = read("maturity"),
            stock.mean.weight = w, catch.mean.weight = w, land.mean.weight = w, dis.mean.weight = w,
            natural.mortality = m, land.frac = 1 + 0 * m, prop.f = 0 * m, prop.m = 0 * m
          )
          conf <- defcon(data)
          if (matrix == "variances.csv") {{
            conf$fixVarToWeight[3] <- 1
            conf$keyVarObs[3, conf$keyVarObs[3, ] >= 0] <- max(conf$keyVarObs[2, ])
          }}
          # The simulation has no error in survival and one selection pattern, so these two
          # parameters would run to their bounds.
          par <- defpar(data, conf); par$logSdLogN[2] <- log(0.02); par$itrans_rho[] <- 2.5
          fixed <- list(logSdLogN = factor(c(1, NA)), itrans_rho = factor(NA))
          capture.output(fit <- sam.fit(data, conf, par, map = fixed, silent = TRUE))
          stopifnot(fit$opt$convergence == 0, fit$sdrep$pdHess)
          tail(ssbtable(fit)[, 1], 1)
        }}
        list(
          nominal = last_ssb("nominal", "weights.csv"), corrected = last_ssb("corrected", "weights.csv"),
          standardised = last_ssb("standardised", "weights.csv"), crept = last_ssb("creep-0.03", "weights.csv"),
          fixed = last_ssb("corrected", "variances.csv")
        )"""
    )
    truth = pd.read_csv(project.folder / "truth.csv")["ssb"].iloc[-1]
    assert found["nominal"] > found["standardised"] > 1.15 * truth, found
    close([found["corrected"], found["crept"], found["fixed"]], truth, rel=0.12)
