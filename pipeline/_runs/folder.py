"""A run folder appears whole or not at all, and never replaces anything that is not a run."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from measlecast._errors import InputError

FORMAT_VERSION = 1
_PACKAGES = ("measlecast", "arviz", "emcee", "lmfit", "numba", "numpy", "pandas", "scipy")


def check_destination(out: Path) -> None:
    """Refuse, before any work is done, a destination that cannot take a run."""
    try:
        if out.exists() and not (out.is_dir() and (not any(out.iterdir()) or _holds_only_a_run(out))):
            raise InputError(
                f"{out} exists and is not a run folder, or holds files that no run wrote. "
                "It was left as it is; give a new or empty folder as --out."
            )
        existing = next(parent for parent in out.resolve().parents if parent.exists())
        Path(tempfile.mkdtemp(dir=existing, prefix=".measlecast-")).rmdir()
    except OSError as error:
        raise _unwritable(out, error) from None


@contextmanager
def new_run(out: Path) -> Iterator[Path]:
    """Yields a hidden folder to fill, `write_summary` last. It becomes `out` only if the block succeeds."""
    check_destination(out)
    target = out.resolve()
    staging = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(dir=target.parent, prefix=f".{target.name}.partial-"))
        (staging / "new").mkdir()
        yield staging / "new"
        check_destination(out)
        _swap(staging / "new", target, staging / "old")
    except OSError as error:
        raise _unwritable(out, error) from None
    finally:
        if staging:
            shutil.rmtree(staging, ignore_errors=True)


def write_summary(folder: Path, kind: str, summary: Mapping[str, Any]) -> None:
    """Marks the folder as a finished run, and lists the files that belong to it."""
    provenance = {
        **summary.get("provenance", {}),
        "versions": {name: version(name) for name in _PACKAGES},
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    whole = {"format_version": FORMAT_VERSION, "kind": kind, **summary}
    whole |= {"provenance": provenance, "files": sorted(_files(folder))}
    text = json.dumps(whole, indent=2, ensure_ascii=False, allow_nan=False, default=str)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        written_as = int(summary["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a run folder: it has no readable summary.json. "
            "Give the --out folder of an earlier run."
        ) from None
    if written_as > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {written_as}, and this measlecast reads up to {FORMAT_VERSION}. "
            "Upgrade measlecast to open it."
        )
    return dict(summary)


def _files(folder: Path) -> set[str]:
    paths = (path for path in folder.rglob("*") if not path.is_dir())
    litter = ("summary.json", ".DS_Store", "Thumbs.db")
    return {path.relative_to(folder).as_posix() for path in paths} - set(litter)


def _holds_only_a_run(folder: Path) -> bool:
    if not (folder / "summary.json").is_file():
        return False
    summary = read_summary(folder)
    return "provenance" in summary and _files(folder) <= set(summary.get("files", ()))


def _swap(new: Path, target: Path, aside: Path) -> None:
    for path in new.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
    if target.exists():
        target.rename(aside)
    try:
        new.rename(target)
    except BaseException:
        if aside.exists() and not target.exists():
            aside.rename(target)
        raise


def _unwritable(out: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {out}: {error.strerror or error}. Free some space or choose another --out folder; "
        "earlier runs are unchanged."
    )
