"""A quick run loads nothing that it does not use."""

import subprocess
import sys

UNUSED = """
matplotlib jinja2 xlsxwriter docx pyreadr python_calamine rpy2 statsmodels scipy.stats scipy.optimize
fishpower_bridge.rbridge.check fishpower_bridge.methods.ages fishpower_bridge.methods.depletion
fishpower_bridge.methods.partial_f fishpower_bridge.methods.catchability
fishpower_bridge.pipeline.sections.xsa fishpower_bridge.pipeline.sections.space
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
    assert [name for name in UNUSED.split() if name in loaded] == []
