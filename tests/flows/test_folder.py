import errno
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from measlecast import InputError
from measlecast._runs import locks
from measlecast._runs.folder import check_destination, new_run, read_summary, write_summary

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

WRITER = """
import os, resource, sys
from pathlib import Path
from measlecast._runs.folder import new_run, write_summary

out, moment = Path(sys.argv[1]), sys.argv[2]
def die_at(now):
    if now == moment:
        os.kill(os.getpid(), 9)
rename = Path.rename
def rename_then_die(path, target):
    rename(path, target)
    die_at("between renames" if target.name == "old" else "after the swap")
Path.rename = rename_then_die
if moment == "full disk":
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
with new_run(out) as folder:
    (folder / "a.csv").write_text("new" * 10_000)
    die_at("mid-write")
    write_summary(folder, "test", {"mark": "new"})
    die_at("before the swap")
"""


def write(out, mark):
    with new_run(out) as folder:
        for name in ("a.csv", "b.csv"):
            (folder / name).write_text(mark)
        write_summary(folder, "test", {"mark": mark})


def write_until(out, moment):
    return subprocess.run([sys.executable, "-c", WRITER, out, moment], capture_output=True, text=True)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@posix
@pytest.mark.parametrize(
    ("moment", "survivor"),
    [("mid-write", "old"), ("before the swap", "old"), ("between renames", "old"), ("after the swap", "new")],
)
def test_a_kill_at_any_moment_leaves_one_whole_run(tmp_path, moment, survivor):
    out = tmp_path / "run"
    write(out, "old")
    assert write_until(out, moment).returncode == -signal.SIGKILL
    assert out.exists() or moment == "between renames"

    with pytest.raises(ZeroDivisionError), new_run(out):
        raise ZeroDivisionError

    assert read_summary(out)["mark"] == survivor
    assert (out / "a.csv").read_text().startswith(survivor)
    assert names(tmp_path) == ["run"]


@posix
def test_a_disk_that_fills_keeps_the_earlier_run(tmp_path):
    write(tmp_path / "run", "old")
    assert "InputError: Cannot write" in write_until(tmp_path / "run", "full disk").stderr
    assert read_summary(tmp_path / "run")["mark"] == "old"
    assert names(tmp_path) == ["run"]


def test_a_write_that_fails_only_when_flushed_is_no_run(tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(InputError, match="No space left"):
        write(tmp_path / "run", "new")
    assert names(tmp_path) == []


def test_overlapping_writers_never_mix_their_files(tmp_path):
    out = tmp_path / "run"
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda number: write(out, str(number)), range(12)))
    assert read_summary(out)["mark"] == (out / "a.csv").read_text() == (out / "b.csv").read_text()
    assert names(tmp_path) == ["run"]


def test_without_locks_another_writers_work_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_try_lock", lambda _: errno.ENOLCK)
    (tmp_path / ".run.partial-other").mkdir()
    write(tmp_path / "run", "new")
    assert names(tmp_path) == [".run.partial-other", "run"]


@pytest.mark.parametrize(
    "add", [lambda path: path.write_text("mine"), lambda path: path.symlink_to(path.anchor)]
)
def test_a_run_to_which_someone_added_is_not_replaced(tmp_path, add):
    write(tmp_path / "run", "old")
    add(tmp_path / "run" / "notes")
    with pytest.raises(InputError, match="files that no run wrote"):
        write(tmp_path / "run", "new")
    assert "notes" in names(tmp_path / "run")


def test_a_newer_format_is_neither_read_nor_replaced(tmp_path):
    write(tmp_path / "run", "old")
    summary = tmp_path / "run" / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"format_version": 2}))
    for use in (read_summary, check_destination):
        with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
            use(tmp_path / "run")


def test_destinations_that_cannot_work_are_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="working folder"):
        check_destination(Path())
    Path("file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        check_destination(Path("file/run"))


def test_the_longest_name_that_the_disk_allows_works(tmp_path):
    write(tmp_path / ("x" * 250), "new")
    assert names(tmp_path) == ["x" * 250]
