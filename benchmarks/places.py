"""The cost of a place, and how a run's time and memory grow with the number of places.

Each place is the North Macedonia outbreak, scaled. The cost is measured with default settings, and the
growth with a short fit, which makes any overhead of the flow stand out more.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil

from measlecast.data import study_path

FEW, MANY = 2, 20
STUDY = """
[data]
file = "cases.csv"
from = "2018-11"
[population]
size = 1900000
[places]
locations = "all"
"""
SHORT_FIT = """
[model]
transmission = "constant"
[sampler]
walkers = 32
ensembles = 2
max_steps = 300
[forecast]
track_record = 0
[planning]
draws = 20
"""


@dataclass(frozen=True)
class Cost:
    """Seconds and megabytes. `flow` is the peak of the flow's own process, and `place` of any one fit."""

    wall: float
    cpu: float
    flow: float
    place: float
    disk: float


def write_study(folder: Path, places: int, tables: str) -> Path:
    outbreak = pd.read_csv(study_path("north-macedonia").with_suffix(".csv"))[["month", "cases"]]
    scaled = (
        outbreak.assign(district=f"District {at}", cases=(outbreak["cases"] * (0.5 + at / places)).round())
        for at in range(places)
    )
    folder.mkdir()
    pd.concat(scaled).to_csv(folder / "cases.csv", index=False)
    (folder / "study.toml").write_text(STUDY + tables)
    return folder / "study.toml"


def measure(study: Path) -> Cost:
    out = study.with_name("out")
    command = [Path(sys.executable).with_name("measlecast"), "run", study, "--out", out]
    before, start, flow, place = os.times(), time.perf_counter(), 0, 0
    with study.with_name("log").open("w") as log:
        run = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        while run.poll() is None:
            with suppress(psutil.Error):
                fits = [each for each in run.children() if "_place_process" in " ".join(each.cmdline())]
                flow = max(flow, run.memory_info().rss)
                place = max([place, *(each.memory_info().rss for each in fits)])
            time.sleep(0.2)
    wall, after = time.perf_counter() - start, os.times()
    if not out.exists() or (pd.read_csv(out / "places.csv")["folder"].isna()).any():
        sys.exit(study.with_name("log").read_text())
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    disk = sum(path.stat().st_size for path in out.rglob("*"))
    return Cost(wall, cpu, flow / 1e6, place / 1e6, disk / 1e6)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        os.environ["PREFECT_HOME"] = str(root / "prefect")
        os.environ.pop("PREFECT_API_URL", None)
        measure(write_study(root / "warm-up", 1, SHORT_FIT))
        studies = {
            "default": write_study(root / "default", FEW, ""),
            "few": write_study(root / "few", FEW, SHORT_FIT),
            "many": write_study(root / "many", MANY, SHORT_FIT),
        }
        default, few, many = map(measure, studies.values())
        start_up, unchanged = measure(studies["few"]), measure(studies["many"])

    print(f"Start-up and shut-down: {start_up.wall:.0f} s ({start_up.cpu:.0f} CPU s)")
    print(
        f"One place, default settings: {(default.cpu - start_up.cpu) / FEW:.0f} CPU s, "
        f"{default.place:.0f} MB of memory, {default.disk / FEW:.1f} MB of disk"
    )
    print(f"One unchanged place: {(unchanged.cpu - start_up.cpu) / (MANY - FEW):.2f} CPU s")
    for clock in ("wall", "cpu"):
        small, large = (getattr(cost, clock) - getattr(start_up, clock) for cost in (few, many))
        print(f"{MANY} places against {FEW}, {clock} time after start-up: {large / small:.1f} times")
    print(f"Peak memory of the flow: {few.flow:.0f} MB for {FEW} places, {many.flow:.0f} MB for {MANY}")


if __name__ == "__main__":
    main()
