"""`fishpower run --events`, as the R package uses it."""

import json
import subprocess
import sys

from fishpower_bridge.cli.terminal import INTERRUPTED


def test_the_run_stops_when_its_reader_goes(project, fleet):
    analysis = project.prepare(fleet, '[model]\nformula = "year + vessel"')
    command = [sys.executable, "-m", "fishpower_bridge", "run", analysis, "-o", project.out]
    with subprocess.Popen([*command, "--events"], stdout=subprocess.PIPE) as child:
        assert json.loads(child.stdout.readline())["event"] == "start"
        child.stdout.close()
    assert child.returncode == INTERRUPTED
    assert not project.out.exists()
