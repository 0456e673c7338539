import subprocess
import sys
from threading import Event

import pytest

from fishpower_bridge.report import studio as studios
from fishpower_bridge.report.gallery import with_figures
from fishpower_bridge.report.pictures import pictures_of
from tests.helpers import MODEL

# It has no main guard, and ends without stopping its painter.
SCRIPT = """
import os, sys
from fishpower_bridge.report.painter import Painter
painter = Painter()
(picture,) = painter.pictures_of(sys.stdin.buffer.read(), "index")
os.write(1, picture.png)
os._exit(int("matplotlib" in sys.modules))
"""


@pytest.fixture
def content(project, fleet):
    return project.run(fleet, MODEL).content()


def test_a_painter_draws_the_same_picture_and_ends_with_its_run(content, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    pickled = studios._Folder(content, {}).pickled
    # The pipes stay open for as long as the painter lives.
    done = subprocess.run(
        [sys.executable, script], input=pickled, capture_output=True, timeout=300, check=True
    )
    assert done.stdout == pictures_of(content, "index")[0].png


@pytest.mark.parametrize("stalls", [False, True])
def test_what_a_painter_does_not_deliver_is_drawn_here(content, unrendered, monkeypatch, stalls):
    asked, stopped = Event(), Event()

    class Useless:
        stop = stopped.set

        def has_started(self):
            return True

        def pictures_of(self, *order):
            asked.set()
            stopped.wait(60 * stalls)
            raise OSError

    monkeypatch.setattr(studios, "Painter", Useless)
    monkeypatch.setattr(studios, "cpu_count", lambda: 2)
    monkeypatch.setattr(studios, "_TABLES_PER_PAINTER", 1)
    monkeypatch.setattr(studios, "_PATIENCE", 0.01)
    with studios.studio() as figures:
        figures.order([(content, gallery := {})])
        assert asked.wait(60)
    assert gallery == {table: pictures_of(content, table) for table in with_figures(content)}
    assert stopped.is_set()
