import errno
import json
import os
import threading

import pytest

from fishpower_bridge.cli import main
from fishpower_bridge.results import disk, folder
from fishpower_bridge.results import publish as publishing
from tests.helpers import mentions, refused
from tests.results.publishing import NEW, OLD, contents, lay_out, publish, with_record


def test_a_rerun_removes_stale_outputs_and_nothing_else(project):
    publish(project.out, OLD)
    project.add("out/notes.txt", "mine")
    publish(project.out, NEW)
    assert (
        project.snapshot().keys() == {*NEW, "run.json", "notes.txt"}
        and not (project.out / "sam").exists()
    )


def test_foreign_files_and_inputs_are_never_replaced(project):
    mine = project.add("out/index.csv", "mine")
    with refused("index.csv", "no earlier run wrote"):
        publish(project.out, NEW)
    assert project.snapshot() == {"index.csv": b"mine"}
    mine.unlink()
    publish(project.out, OLD)
    with refused("index.csv", "is an input"):
        publish(project.out, NEW, [mine])
    publish(project.out, NEW, [project.out / "sam/weights.csv"])
    assert project.snapshot()["sam/weights.csv"] == b"old"


def test_an_edited_output_is_kept(project):
    publish(project.out, OLD)
    for name in ("index.csv", "sam/weights.csv"):
        project.add(f"out/{name}", "edited")
    assert mentions(publish(project.out, NEW), "index-edited.csv")
    files = project.snapshot()
    assert (files["index.csv"], files["index-edited.csv"], files["sam/weights.csv"]) == (
        b"new",
        b"edited",
        b"edited",
    )


def test_a_record_cannot_name_files_outside_its_folder(project):
    victim = project.add("victim.txt", "mine")
    project.add(
        "out/run.json",
        json.dumps({"format_version": 1, "outputs": {"../victim.txt": folder.checksum(victim)}}),
    )
    publish(project.out, NEW)
    assert victim.read_text() == "mine"


def test_a_failed_first_run_leaves_no_folder(project):
    with pytest.raises(ZeroDivisionError):
        publishing.publish(project.out, lambda _: 1 / 0, [], print)
    assert not project.out.exists()


def test_a_second_run_waits_its_turn_or_stops(project, monkeypatch):
    waiting = threading.Event()
    second = threading.Thread(
        target=publishing.publish,
        args=(project.out, lambda new: lay_out(new, with_record(NEW)), [], lambda _: waiting.set()),
    )

    def fill(staging):
        lay_out(staging, with_record(OLD))
        with monkeypatch.context() as patch, refused("Another run", "wrote nothing"):
            patch.setattr(publishing, "_WAIT_SECONDS", 0.05)
            publish(project.out, NEW)
        second.start()
        assert waiting.wait(30) and contents(staging) == with_record(OLD)

    publishing.publish(project.out, fill, [], print)
    second.join()
    assert contents(project.out) == with_record(NEW)


def test_a_drive_without_locks_is_written_with_a_caution(project, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    assert mentions(publish(project.out, NEW), "does not support file locks")
    assert contents(project.out) == with_record(NEW)


def test_a_brief_lock_is_waited_out(project, monkeypatch):
    publish(project.out, OLD)
    tried, replace = set(), os.replace

    def refuses_once(source, target):
        if source not in tried:
            tried.add(source)
            raise PermissionError(13, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuses_once)
    publish(project.out, NEW)
    assert contents(project.out) == with_record(NEW)


def test_read_only_leftovers_are_removed_and_immovable_ones_hinder_nothing(project, monkeypatch):
    def as_windows(remove):
        def checked(path, *, dir_fd=None):
            if "held" in str(path) or not os.stat(path, dir_fd=dir_fd).st_mode & 0o200:
                raise PermissionError(13, "Access is denied")
            remove(path, dir_fd=dir_fd)

        return checked

    lay_out(project.out, {".fishpower-new/figures/a.png": "", ".fishpower-previous/held.csv": ""})
    for name in ("figures/a.png", "figures", ""):
        (project.out / ".fishpower-new" / name).chmod(0o555)
    for name in ("unlink", "rmdir"):
        monkeypatch.setattr(os, name, as_windows(getattr(os, name)))
    for files in (OLD, NEW):
        assert mentions(publish(project.out, files), "Could not remove", ".fishpower-previous")
        assert contents(project.out) == with_record(files) | {".fishpower-previous/held.csv": ""}


@pytest.mark.parametrize("journal", ["whole", "cut off", "empty"])
def test_a_folder_that_version_0_1_left_half_published(project, journal, capsys):
    old, new = with_record(OLD), with_record(NEW)
    listed = json.dumps(json.loads(new["run.json"])["outputs"])
    text = {"whole": listed, "cut off": listed[:40], "empty": ""}[journal]
    lay_out(project.out / ".fishpower-previous", old | {".arriving": text})
    lay_out(project.out, {name: new.pop(name) for name in ("figures/index.png", "index.csv")})
    lay_out(project.out / ".fishpower-new", new)
    assert main(["diff", str(project.out), str(project.out)]) == 2
    assert "is incomplete" in capsys.readouterr().err
    with pytest.raises(ZeroDivisionError):
        publishing.publish(project.out, lambda _: 1 / 0, [], print)
    assert contents(project.out) == old


def test_a_file_saved_into_a_half_published_folder_is_kept(project):
    lay_out(project.out / ".fishpower-previous", with_record(OLD) | {".arriving": "{}"})
    lay_out(project.out, {"index.csv": "mine"})
    publish(project.out, NEW)
    assert contents(project.out) == with_record(NEW) | {"index-edited.csv": "mine"}


def test_a_full_disk_under_any_writer_is_explained(project, fleet, monkeypatch):
    sections = '[model]\nformula = "year"\ndiagnostics = false\n[export]\nformats = ["rds"]'
    results, fill = project.run(fleet, sections), publishing._replace
    monkeypatch.setattr("fishpower_bridge.report.studio.with_figures", lambda *_: [])
    publish(project.out, OLD)
    for name in ("index.csv", "report.html", "results.xlsx", "rds/index.rds"):

        def with_full_file(swap, write, *rest, name=name):
            def writing(new):
                (new / name).parent.mkdir(exist_ok=True)
                (new / name).symlink_to("/dev/full")
                write(new)

            fill(swap, writing, *rest)

        monkeypatch.setattr(publishing, "_replace", with_full_file)
        with refused("Cannot write", "space", "are unchanged"):
            results.write(project.out)
        assert contents(project.out) == with_record(OLD)


def test_single_files_are_as_open_to_colleagues_as_any_and_equal_ones_stay(project, monkeypatch):
    plain, ours = project.add("plain.txt", "a"), project.folder / "ours.txt"
    disk.write_new({ours: b"a"})
    assert ours.stat().st_mode == plain.stat().st_mode
    monkeypatch.setattr(disk, "_PAUSES", ())
    monkeypatch.setattr(os, "replace", lambda *_: project.folder.read_bytes())
    disk.write_new({ours: b"a"})
    with refused("Cannot write", "ours.txt"):
        disk.write_new({ours: b"b"}, force=True)
    assert contents(project.folder) == {"plain.txt": "a", "ours.txt": "a"}
