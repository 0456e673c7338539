"""Following a page of the manual as its reader would, in the current folder."""

import io
import re
import shlex
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from fishpower_bridge.cli import main

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = {page: page.read_text("utf-8") for page in [README, *sorted(ROOT.glob("docs/**/*.md"))]}
BLOCK = re.compile(r"^```(console|python|r|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(text):
    """Saves the files and runs the commands and the Python. Returns the R, as one script."""
    script = ""
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "console":
            for session in code.split("$ fishpower")[1:]:
                _command(*session.split("\n", 1))
        elif language == "toml":
            _save(code, lead_in=text[: block.start()].rstrip().rpartition("\n\n")[2])
        elif language == "python":
            exec(code, {})
        else:
            script += code
    return script


def _command(arguments, shown):
    """It must print what the page shows, where "..." stands for anything."""
    with io.StringIO() as screen, redirect_stdout(screen), redirect_stderr(screen):
        status, printed = main(shlex.split(arguments)), screen.getvalue()
    assert status == (2 if "error:" in shown else 0), printed
    pieces = [" ".join(piece.split()) for piece in shown.split("...")]
    assert re.search(".*".join(map(re.escape, pieces)), " ".join(printed.split())), printed


def _save(code, lead_in):
    """A block whose lead-in names no file is only an excerpt."""
    assert tomllib.loads(code)
    for name in re.findall(r"`(\w+\.toml)`", lead_in)[-1:]:
        with open(name, "a" if "Add this to" in lead_in else "w", encoding="utf-8") as file:
            file.write(code)
