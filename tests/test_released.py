"""What users stored with an earlier release. The result folders lack only their reports."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from fishpower_bridge.cli import main
from fishpower_bridge.config.load import load_analysis
from fishpower_bridge.resources import resource
from tests.helpers import close, in_r

VERSIONS = sorted((Path(__file__).parent / "released").iterdir())
# Columns that were wrong, as docs/upgrading.md says.
CORRECTED = {
    ("0.2.0", "deviance"): ["deviance", "residual_deviance", "share"],
    ("0.3.0-fleets", "combined"): ["lower", "upper"],
}


def tables_in(folder):
    """Those of each fleet too. The wording of messages may change."""
    for catalogue in folder.rglob("tables.csv"):
        for name in set(pd.read_csv(catalogue)["table"]) - {"warnings", "notes"}:
            yield (catalogue.parent / name).relative_to(folder).as_posix()


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_it_still_opens_and_gives_the_same_tables(version, tmp_path, capsys, unrendered):
    assert load_analysis(version / "every-key.toml").depletion.bootstrap == 200
    old, new = version / "out", shutil.copytree(version / "out", tmp_path / "out")
    assert main(["run", str(version / "analysis.toml"), "-o", str(new), "--r-check", "off"]) == 0
    assert not list(new.glob("*-edited*"))
    for name in tables_in(old):
        before, after = (pd.read_csv(folder / f"{name}.csv") for folder in (old, new))
        before = before.drop(columns=CORRECTED.get((version.name, name), []))
        pd.testing.assert_frame_equal(after[list(before)], before, rtol=1e-7, obj=name)
    assert main(["diff", str(old), str(new)]) == 0
    printed = capsys.readouterr().out
    assert "Largest revision: +0.00%" in printed and "(none) ->" not in printed.split("Inputs")[0]
    script = (resource("r_reference") / "fishpower.R").as_posix()
    name = "indices" if (old / "fleets").exists() else "index"
    r = in_r(f'source("{script}"); list(x = fishpower_read("{old.as_posix()}")${name}$index)')
    close(r["x"], pd.read_csv(old / f"{name}.csv")["index"])
