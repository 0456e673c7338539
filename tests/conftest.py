import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from PIL import Image

from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import Project

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public():
    if not (folder := os.environ.get("FISHPOWER_TEST_DATA")):
        pytest.skip("FISHPOWER_TEST_DATA is not set, so the public data is not at hand")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    library, source = tmp_path_factory.mktemp("library"), Path(__file__).parents[1] / "r_package"
    quickly = ["--no-docs", "--no-byte-compile", "--no-test-load"]
    subprocess.run(["R", "CMD", "INSTALL", *quickly, "-l", library, source], check=True)
    return library


@pytest.fixture
def r_package(r_library, monkeypatch):
    """R can load the package, and it calls this environment's command."""
    monkeypatch.setenv("R_LIBS", str(r_library), prepend=os.pathsep)
    monkeypatch.setenv("FISHPOWER", str(Path(sys.executable).with_name("fishpower")))


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built, but not laid out or painted, which is most of the cost of a report."""
    dot = io.BytesIO()
    Image.new("RGB", (7, 1)).save(dot, "png")
    monkeypatch.setattr("fishpower_bridge.report.pictures._png", lambda figure: dot.getvalue())


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture
def fleet():
    """A small Gamma logbook whose columns are named as their roles."""
    records = simulate_fleet(Scenario(vessels=8, years=6, records=600), seed=1).records
    return records.drop(columns="date").astype({"vessel": str, "area": str})


@pytest.fixture
def fleet_with_zeros():
    scenario = Scenario(vessels=8, years=6, records=1200, family="delta-gamma")
    records = simulate_fleet(scenario, seed=2).records
    return records.drop(columns="date").astype({"vessel": str, "area": str})
