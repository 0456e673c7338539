"""Fail, interrupt or kill a publish at each of its file operations in turn."""

import errno
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest

from fishpower_bridge.errors import InputError
from fishpower_bridge.results import disk
from fishpower_bridge.results import publish as publishing
from fishpower_bridge.results.swap import NOTICE
from tests.results.publishing import NEW, OLD, contents, lay_out, publish, with_record

MINE = {"notes.txt": "mine"}
BEFORE = with_record(OLD) | MINE | {"index.csv": "edited"}
AFTER = with_record(NEW) | MINE | {"index-edited.csv": "edited"}
MENDED = set()
OPERATIONS = ("mkdir", "rmdir", "replace", "unlink", "open", "scandir", "listdir", "fsync")


@contextmanager
def faulty(fault, at, lasting=False):
    """Calls `fault` in place of operation number `at`, and if `lasting`, of all later ones."""
    numbers, struck = count(), []

    def wrapped(operation):
        def perhaps(*args, **kwargs):
            if (number := next(numbers)) == at or (lasting and number > at):
                struck.append(number)
                fault()
            return operation(*args, **kwargs)

        return perhaps

    with (
        patch.multiple(os, **{name: wrapped(getattr(os, name)) for name in OPERATIONS}),
        patch.object(io, "open", wrapped(io.open)),
        patch.object(disk, "_PAUSES", ()),
    ):
        yield struck


def reset(out, files):
    shutil.rmtree(out, ignore_errors=True)
    lay_out(out, files)


def check(out, before, after):
    """One run whole or a notice, and nothing that the next run cannot put right."""
    seen = contents(out, hidden=False)
    if seen.pop(NOTICE, None) is None or "run.json" in seen:
        assert seen in (before, after)
    # Many faults leave the same files behind, and mending those once is enough.
    state = re.sub(r"-[0-9a-f]{8}", "", str([out, *sorted(contents(out).items())]))
    if state not in MENDED:
        MENDED.add(state)
        with pytest.raises(ZeroDivisionError):
            publishing.publish(out, lambda _: 1 / 0, [], print)
        assert contents(out) in (before, after)
        publish(out, NEW)
        assert contents(out) == after
    return seen


@pytest.mark.parametrize(
    ("error", "before", "after", "lasting"),
    [
        (lambda: PermissionError(errno.EACCES, "In use"), BEFORE, AFTER, True),
        (lambda: OSError(errno.ENOSPC, "No space"), BEFORE, AFTER, False),
        (KeyboardInterrupt, MINE, with_record(NEW) | MINE, False),
    ],
    ids=["held open for good", "full disk", "Ctrl-C on a first run"],
)
def test_a_failure_anywhere_is_told_truly(tmp_path, error, before, after, lasting):
    def fault():
        raise error()

    out, messages = tmp_path / "out", []
    for at in count():
        reset(out, before)
        message = None
        try:
            with faulty(fault, at, lasting) as struck:
                publish(out, NEW)
        except (InputError, KeyboardInterrupt) as stop:
            message = " ".join([str(stop), *getattr(stop, "__notes__", [])])
            messages.append(message)
        if not struck:
            break
        everything = contents(out)
        seen = check(out, before, after)
        if message is None or "are in place" in message:
            assert seen == after
        elif "are unchanged" in message:
            assert seen == before
        elif seen not in (before, after):
            place = Path(message.split("lacks are in ")[1].split(", and")[0]).name
            assert all(everything.get(f"{place}/{n}", seen.get(n)) == before[n] for n in before)
    assert at > 40 and any(("do not use" if lasting else "are unchanged") in m for m in messages)


def killed(action, at):
    if not (child := os.fork()):
        with suppress(ZeroDivisionError), faulty(lambda: os._exit(9), at):
            action()
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


def kill_everywhere(out):
    worst = None
    for at in count():
        reset(out, BEFORE)
        if not killed(lambda: publish(out, NEW), at):
            break
        if NOTICE in (left := contents(out)):
            worst = left
        check(out, BEFORE, AFTER)
    # The last of those has the most to undo. Now kill the run that undoes it.
    for again in count():
        reset(out, worst)
        if not killed(lambda: publishing.publish(out, lambda _: 1 / 0, [], print), again):
            break
        check(out, BEFORE, AFTER)
    assert min(at, again) > 40


def test_a_kill_anywhere_and_in_the_recovery(tmp_path):
    """In a fresh interpreter, which has no threads and little memory to fork."""
    subprocess.run([sys.executable, "-m", "tests.results.test_faults", tmp_path], check=True)


if __name__ == "__main__":
    kill_everywhere(Path(sys.argv[1], "out"))
