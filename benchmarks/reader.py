"""Time and memory of `measlecast ingest` on line lists of growing size. Run: python benchmarks/reader.py"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SIZES = (1_000, 250_000, 500_000, 1_000_000)
CHUNK = 50_000


def write_line_list(path: Path, rows: int) -> int:
    """Ten columns, three years and 100 districts. Returns the number of confirmed cases."""
    rng = np.random.default_rng(1)
    days = pd.date_range("2022-01-01", periods=1110).strftime("%d/%m/%Y").to_numpy()
    confirmed = 0
    for first in range(0, rows, CHUNK):
        size = min(CHUNK, rows - first)
        onset = rng.integers(0, 1096, size)
        chunk = pd.DataFrame(
            {
                "case_id": [f"M-{number:08}" for number in range(first, first + size)],
                "district": rng.choice([f"District {number}" for number in range(100)], size),
                "onset_date": days[onset],
                "report_date": days[onset + rng.integers(0, 14, size)],
                "age": rng.geometric(0.1, size) - 1,
                "sex": rng.choice(["F", "M"], size),
                "doses": rng.integers(0, 3, size),
                "classification": rng.choice(["confirmed", "discarded"], size, p=[0.9, 0.1]),
                "hospitalised": rng.choice(["yes", "no"], size),
                "outcome": rng.choice(["recovered", "died"], size, p=[0.998, 0.002]),
            }
        )
        chunk.to_csv(path, index=False, mode="a", header=not first)
        confirmed += int((chunk["classification"] == "confirmed").sum())
    return confirmed


def measure(folder: Path, rows: int) -> tuple[float, float, float]:
    """Megabytes of file, CPU seconds and peak megabytes of memory, for the whole command."""
    file, result = folder / f"{rows}.csv", folder / "result.csv"
    confirmed = write_line_list(file, rows)
    command = [Path(sys.executable).with_name("measlecast"), "ingest", file, "--period", "week"]
    with result.open("wb") as output:
        process = subprocess.Popen(
            [*command, "--where", "classification=confirmed"], stdout=output, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status or pd.read_csv(result)["cases"].sum() != confirmed:
        raise SystemExit(f"The list of {rows:,} rows was misread.")
    return file.stat().st_size / 1e6, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def main() -> None:
    print(f"{'rows':>10} {'file MB':>8} {'CPU s':>6} {'peak MB':>8}")
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in SIZES:
            size, cpu, memory = measure(Path(folder), rows)
            seconds.append(cpu)
            print(f"{rows:>10,} {size:>8.1f} {cpu:>6.1f} {memory:>8.0f}")
    growth = (seconds[-1] - seconds[0]) / (seconds[1] - seconds[0])
    print(f"{SIZES[-1] // SIZES[1]} times the rows take {growth:.1f} times as long, beyond the fixed cost.")


if __name__ == "__main__":
    main()
