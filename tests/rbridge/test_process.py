"""The user's own R, the end of the command, and Windows."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from fishpower_bridge import run as run_analysis
from fishpower_bridge import standardise
from fishpower_bridge.rbridge.check import check_against_r
from fishpower_bridge.rbridge.model import ModelCase
from fishpower_bridge.rbridge.process import find, launch
from fishpower_bridge.rbridge.process.workspace import workspace

MEDDLING = """
options(contrasts = c("contr.sum", "contr.poly"), OutDec = ",", scipen = -9, warn = 2,
        encoding = "UTF-16", warnPartialMatchDollar = TRUE, na.action = "na.fail")
paste0 <- log <- c <- function(...) stop("masked")
cat("Welcome\\n"); setwd("/")
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("R_PROFILE_USER", "R_ENVIRON_USER"):
        monkeypatch.delenv(name, raising=False)
    for name in ("by profile", "by_renviron"):
        (tmp_path / name).mkdir()
    (tmp_path / ".Renviron").write_text(
        f"R_LIBS_USER={tmp_path}/by_renviron\nR_DEFAULT_PACKAGES=base\nTZ=Europe/Oslo\n"
    )
    return tmp_path


def libraries_seen(home, run):
    (home / "show.R").write_text(
        'main <- function(f) writeLines(c(Sys.getenv("TZ"), .libPaths()), file.path(f, "seen"))'
    )
    with workspace() as space:
        run(str(home / "show.R"), space, 60)
        return {Path(line).name for line in (space.folder / "seen").read_text().splitlines()}


@pytest.mark.parametrize("transport", ["rpy2", "Rscript"])
def test_no_setting_of_the_users_changes_the_verdict(home, fleet, monkeypatch, transport):
    for name in (".Rprofile", "site.R"):
        (home / name).write_text(
            MEDDLING if name == ".Rprofile" else "options(digits = 2); glm <- 1"
        )
    monkeypatch.setenv("R_PROFILE", str(home / "site.R"))
    monkeypatch.setenv("R_DEFAULT_PACKAGES", "NULL")
    monkeypatch.setenv("R_HOME", str(home / "uninstalled"))
    monkeypatch.setenv("LC_ALL", "tr_TR.ISO-8859-9")
    if transport == "Rscript":
        monkeypatch.setattr(launch, "find_spec", lambda _: None)
    check = check_against_r({"m": ModelCase.of(standardise(fleet, "year + area", engine="sparse"))})
    assert (check.status, check.transport) == ("agree", transport), check.message


@pytest.mark.parametrize("run", [launch.run_through_rpy2, launch.run_script])
def test_the_users_libraries_are_found(home, run):
    (home / ".Rprofile").write_text(f'.libPaths(c("~/by profile", .libPaths())){MEDDLING}')
    assert {"by profile", "by_renviron", "Oslo"} <= libraries_seen(home, run)


@pytest.mark.parametrize("profile", ["library(absent)", "quit()", "Sys.sleep(600)"])
def test_a_profile_that_fails_is_passed_over(home, monkeypatch, profile):
    (home / ".Rprofile").write_text(profile + "\n")
    monkeypatch.setattr(launch, "_PROFILE_SECONDS", 3)
    assert "by_renviron" in libraries_seen(home, launch.run_script)


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("ending", "run"), [(signal.SIGHUP, "run_through_rpy2"), (signal.SIGKILL, "run_script")]
)
def test_r_and_the_records_go_with_the_command(tmp_path, ending, run):
    (temporary := tmp_path / "temporary").mkdir()
    pid = tmp_path / "pid"
    (tmp_path / "slow.R").write_text(f'cat(Sys.getpid(), file = "{pid}"); Sys.sleep(120)')
    program = f"""
from fishpower_bridge.rbridge.process import launch, workspace
with workspace.workspace() as space:
    (space.folder / "records.csv").write_text("confidential")
    launch.{run}({str(tmp_path / "slow.R")!r}, space, 120)
"""
    with subprocess.Popen(
        [sys.executable, "-c", program],
        env=os.environ | {"TMPDIR": str(temporary)},
        start_new_session=True,
    ) as command:
        assert eventually(lambda: pid.exists() and pid.read_text())
        assert is_running(pid.read_text()) and list(temporary.glob("*/records.csv"))
        os.killpg(command.pid, ending)
    assert eventually(lambda: not is_running(pid.read_text()) and not any(temporary.iterdir()))


def test_r_starts_before_the_records_are_read_and_stops_if_that_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def fail_once_r_runs(step):
        assert step.startswith("Reading") and eventually(
            lambda: list(tmp_path.glob("*/version.txt"))
        )
        raise KeyboardInterrupt

    records = pd.DataFrame({"year": [2000, 2001], "catch": 1.0, "effort": 1.0})
    with pytest.raises(KeyboardInterrupt):
        run_analysis(records, progress=fail_once_r_runs)
    assert not any(tmp_path.iterdir())


def test_a_folder_left_by_a_power_cut_is_cleared_and_one_in_use_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("fishpower-r-abandoned", "another-program"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "in-use").write_text("locked")
    with workspace() as first, workspace() as second:
        assert set(tmp_path.iterdir()) == {
            first.folder,
            second.folder,
            tmp_path / "another-program",
        }
    assert list(tmp_path.iterdir()) == [tmp_path / "another-program"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes an R for Windows, on a machine with no other."""
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)

    def make(home):
        (tmp_path / home / "bin").mkdir(parents=True)
        (tmp_path / home / "bin/Rscript.exe").touch()
        return str(tmp_path / home)

    return make


def test_versions_are_ranked_by_their_own_numbers(install, tmp_path, monkeypatch):
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path / "Program Files"))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Users/ab9123/Local"))
    for home in ("Users/ab9123/Local/Programs/R/R-4.9.3", "Program Files/R/R-devel"):
        install(home)
    newest = install("Program Files/R/R-4.10.0")
    assert find.find_rscript() == Path(newest, "bin/Rscript.exe")


def test_the_registry_gives_the_users_newest_r_that_is_still_there(install, monkeypatch):
    def entry(key, name):
        if name not in key:
            raise FileNotFoundError(name)
        return key[name]

    def subkeys(key):
        return [name for name in key if name != "InstallPath"]

    homes = {"4.9.1": install("a"), "4.10.0 Patched": install("b"), "5.0.0": "D:/uninstalled"}
    user = {r"Software\R-core\R": {v: {"InstallPath": home} for v, home in homes.items()}}
    machine = {r"Software\R-core\R": {"InstallPath": install("c"), "6.0.0": {}}}
    winreg = SimpleNamespace(
        HKEY_CURRENT_USER=user,
        HKEY_LOCAL_MACHINE=machine,
        OpenKeyEx=lambda key, name: nullcontext(entry(key, name)),
        QueryInfoKey=lambda key: (len(subkeys(key)), 0, 0),
        EnumKey=lambda key, i: subkeys(key)[i],
        QueryValueEx=lambda key, name: (entry(key, name), 1),
    )
    monkeypatch.setitem(sys.modules, "winreg", winreg)
    monkeypatch.setattr(find, "sys", SimpleNamespace(platform="win32"))
    assert find.find_rscript().parts[-3] == "b"
    user.clear()
    assert find.find_rscript().parts[-3] == "c"
