import math
import sys
import tomllib
from dataclasses import is_dataclass
from pathlib import Path
from typing import get_args, get_origin

import pandas as pd
import pytest

from fishpower_bridge.config.analysis import Analysis
from fishpower_bridge.config.keys import keys_of
from fishpower_bridge.config.logbook import Data
from fishpower_bridge.reading.source import ResultFolder, Source
from fishpower_bridge.resources import resource
from tests.helpers import close, in_r, rscript

SOURCE = f'source("{(resource("r_reference") / "fishpower.R").as_posix()}")\n'


@pytest.fixture(autouse=True)
def command(monkeypatch):
    monkeypatch.setenv("FISHPOWER", str(Path(sys.executable).with_name("fishpower")))


def test_a_data_frame_in_and_data_frames_out(fleet):
    r = in_r(
        SOURCE
        + """levels(d$vessel)[2:3] <- c("007", "=1+1")
        survey <- data.frame(year = 2005:2010, index = 6:1)
        out <- suppressWarnings(fishpower_run(d, name = 'A "fleet"', r_check = "off", data = list(missing = -9),
          model = list(formula = ~ year + vessel, diagnostics = FALSE), power = list(abundance = survey),
          report = list(word = TRUE)))
        stopifnot(file.exists(file.path(dirname(out$tuning), "report.docx")))
        m <- glm(cpue ~ year + vessel, Gamma("log"), d, control = tight)
        stopifnot(is.data.frame(out$effort), file.exists(out$tuning), c("007", "=1+1") %in% out$vessel_power$vessel)
        list(ours = c(out$index$index, out$index$corrected), theirs = c(centred(exp(c(0, coef(m)[2:6]))), centred(6:1)))""",
        fleet,
    )
    close(r["ours"], r["theirs"], rel=1e-6)


def test_a_path_in_and_an_r_error_on_failure(project, fleet):
    project.prepare(fleet)
    text = rscript(
        SOURCE
        + """ran <- fishpower_run("analysis.toml", output = "my results", r_check = "off", report = FALSE)
        stopifnot(!file.exists("my results/report.html"))
        stopifnot(identical(ran$index, fishpower_read("my results")$index), nrow(ran$index) == 6)
        cat(tryCatch(fishpower_run("log.csv", r_check = list(timout = 9)), error = conditionMessage))""",
        cwd=project.folder,
    )
    assert "Perhaps you meant 'timeout'" in text


def test_the_sessions_options_do_not_reach_the_analysis_file(tmp_path):
    text = rscript(
        SOURCE
        + """options(OutDec = ",", scipen = -9)
        invisible(file.create("cn.dat"))
        settings <- list(a = c(0.028, 1e5, Inf), b = TRUE, f = ~ I(x > 0.5), xsa = list(files = list(m = "cn.dat")))
        cat(readLines(fishpower_analysis(NULL, settings, ".")), sep = "\\n")""",
        cwd=tmp_path,
    )
    files = {"files": {"m": str(tmp_path / "cn.dat")}}
    expected = {"a": [0.028, 100000, math.inf], "b": True, "f": "~I(x > 0.5)", "xsa": files}
    assert repr(tomllib.loads(text)) == repr(expected)


@pytest.mark.parametrize(
    "model",
    [
        'family = "delta-gamma"\nformula = "year * area + vessel"',
        'family = "lognormal"\nzeros = "drop"\nformula = "year + (1 | vessel)"',
        'family = "delta-gamma"\nformula = "year + s(depth, k = 4) + (1 | year:area)"',
    ],
)
def test_the_r_script_reproduces_the_index(project, fleet_with_zeros, model):
    results = project.run(
        fleet_with_zeros, f'[model]\n{model}\ndiagnostics = false\n[export]\nformats = ["r_script"]'
    )
    results.write(project.out, report=False)
    rscript('source("reproduce.R")', cwd=project.out / "r_script")
    theirs = pd.read_csv(project.out / "r_script/index_from_r.csv")
    close(theirs, results.index[list(theirs)], rel=1e-5)


def test_standardise_takes_every_key_of_data_that_a_data_frame_can_use():
    of_files = {"file", "sheet", "object", "encoding", "delimiter", "header_row"}
    known = rscript(SOURCE + "cat(fishpower_code()$data_keys)").split()
    assert set(known) == {key.name for key in keys_of(Data)} - of_files


def path_keys(kind, keys=()):
    if kind in (Source, ResultFolder):
        yield keys
    elif is_dataclass(kind):
        for key in keys_of(kind):
            yield from path_keys(key.type, (*keys, key.name))
    else:
        for inner in get_args(kind):
            yield from path_keys(inner, (*keys, *["a name"] * (get_origin(kind) is dict)))


def test_r_knows_every_key_that_names_a_file():
    keys = ", ".join(f"c{keys}" for keys in path_keys(Analysis))
    rscript(
        SOURCE
        + f"""is_path <- fishpower_code()$is_path
        for (keys in list({keys})) stopifnot(
          is_path(keys), is_path(c("fleets", "text", keys, "file")), !is_path(c(keys, "sheet")))
        stopifnot(!is_path(c("columns", "catch")), !is_path(c("model", "at", "grid")))"""
    )
