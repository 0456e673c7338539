"""A quick run loads nothing that it does not use."""

import subprocess
import sys
from importlib.util import find_spec

UNUSED = """
matplotlib jinja2 xlsxwriter docx pyreadr python_calamine rpy2 statsmodels scipy.stats scipy.optimize
fishpower_bridge.rbridge.check fishpower_bridge.steps.ages.run fishpower_bridge.steps.depletion.run
fishpower_bridge.steps.partial_f.run fishpower_bridge.steps.catchability.run
fishpower_bridge.steps.xsa.run fishpower_bridge.steps.space.run
"""


def test_a_run_without_report_or_r_loads_neither_nor_other_sections(tmp_path, fleet):
    fleet.to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "a.toml").write_text(
        '[data]\nfile = "log.csv"\n[model]\nformula = "year + (1 | vessel)"'
    )
    script = (
        "import sys; from fishpower_bridge.cli import main; "
        "assert main(sys.argv[1:]) == 0; print(*sys.modules)"
    )
    options = ["-o", tmp_path / "out", "--no-report", "--r-check", "off", "--quiet"]
    command = [sys.executable, "-c", script, "run", tmp_path / "a.toml", *options]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "fishpower_bridge.models.solvers.laplace.result" in loaded
    assert all(map(find_spec, [name for name in UNUSED.split() if "." in name]))
    assert [name for name in UNUSED.split() if name in loaded] == []
