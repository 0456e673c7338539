"""What the tests share. R is never optional here: without it they fail."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishpower_bridge
from fishpower_bridge.cli import main

MODEL = '[model]\nformula = "year + vessel + month"\ndiagnostics = false\n'
_PREAMBLE = """
invisible(compiler::enableJIT(0))  # compiling takes longer than these scripts run
suppressMessages(library(splines))
tight <- glm.control(epsilon = 1e-15, maxit = 500)
centred <- function(x) exp(log(x) - mean(log(x)))
"""


def rscript(code, cwd=None):
    with tempfile.TemporaryDirectory() as name:
        Path(name, "test.R").write_text(code, encoding="utf-8")
        done = subprocess.run(
            ["Rscript", str(Path(name, "test.R"))], cwd=cwd, capture_output=True, encoding="utf-8"
        )
    assert done.returncode == 0, done.stderr
    return done.stdout


def has_package(name):
    return rscript(f'cat(nzchar(system.file(package = "{name}")))') == "TRUE"


def require_package(name):
    """For the assessment packages, which no distribution carries."""
    if not has_package(name):
        pytest.skip(f"R has no package {name}")


def in_r(code, d=None):
    """The named vectors in the list that `code` ends in, from plain R that shares no code with
    the product. The data frame `d` has its roles as factors, and cpue."""
    with tempfile.TemporaryDirectory() as name:
        load = ""
        if d is not None:
            d.to_csv(Path(name, "d.csv"), index=False)
            load = """d <- read.csv("d.csv", stringsAsFactors = TRUE); d$cpue <- d$catch / d$effort
            for (n in intersect(names(d), c("year", "month", "vessel", "area"))) d[[n]] <- factor(d[[n]])
            """
        show = 'for (n in names(out)) cat(n, sprintf("%.17g", as.numeric(out[[n]])), "\\n")'
        text = rscript(f"{_PREAMBLE}{load}out <- local({{ {code} }})\n{show}", cwd=name)
    lines = [line.replace("NA", "nan").split() for line in text.splitlines()]
    return {line[0]: np.array(line[1:], dtype=float) for line in lines}


def close(actual, expected, rel=1e-7, absolute=0.0):
    np.testing.assert_allclose(np.asarray(actual, dtype=float), expected, rtol=rel, atol=absolute)


def refused(*phrases):
    """Expects an InputError whose message holds every phrase."""
    return pytest.raises(
        fishpower_bridge.InputError, check=lambda error: all(p in str(error) for p in phrases)
    )


def mentions(texts, *phrases):
    return any(all(phrase in text for phrase in phrases) for text in texts)


class Project:
    """A folder with a logbook and an analysis file."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def add(self, name, content):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def prepare(self, records=None, sections=MODEL, data="", file="log.csv"):
        if records is not None:
            self.add(file, records)
        return self.add("analysis.toml", f"[data]\nfile = '{file}'\n{data}\n{sections}")

    def run(self, *args, r_check="off", engine="auto", **kwargs):
        return fishpower_bridge.run(self.prepare(*args, **kwargs), r_check=r_check, engine=engine)

    def command(self, *options):
        return main(["run", str(self.folder / "analysis.toml"), "-o", str(self.out), *options])

    def snapshot(self):
        files = (path for path in self.out.rglob("*") if path.is_file())
        return {path.relative_to(self.out).as_posix(): path.read_bytes() for path in files}
