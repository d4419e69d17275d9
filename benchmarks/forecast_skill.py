"""The forecast's skill on real files that it did not learn from, with the time and memory that it takes.

python benchmarks/forecast_skill.py [--shared ../shared] [NAME ...]
"""

import argparse
import resource
import time
from pathlib import Path

import measlecast

# Each file, and what `backtest` is told of it.
FILES = {
    "who": ("who/monthly-2012-2021.csv", {}),
    "vietnam-daily": ("age/vietnam-south-daily.csv", {}),
    "vietnam-weekly": ("age/vietnam-south-daily.csv", {"reading": {"period": "week"}}),
    "us": ("layouts/cdc-weekly.csv", {}),
    "london": ("layouts/london-biweekly.csv", {"reading": {"year": 1944, "cases_column": "London"}}),
    "germany": ("layouts/survstat-2015.csv", {"location": "all", "reading": {"year": 2015}}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("names", nargs="*", default=list(FILES))
    options = parser.parse_args()
    for name in options.names:
        file, arguments = FILES[name]
        origins = options.shared / "benchmark/origins.csv" if name == "who" else None
        started = time.perf_counter()
        scores = measlecast.backtest(options.shared / "data" / file, origins=origins, **arguments)
        made = len(scores[["location", "reference_date"]].drop_duplicates())
        seconds = time.perf_counter() - started
        print(f"{name}: {made} origins, {len(scores.attrs['skipped'])} skipped, {seconds:.0f} s")
        for method, mean in scores.attrs["summary"].items():
            print(
                f"  {method:12}relative WIS {mean['relative_log_wis']:.3f} (raw {mean['relative_wis']:.3f}), "
                f"coverage {mean['coverage_50']:.1%} and {mean['coverage_90']:.1%}, bias {mean['bias']:+.2f}"
            )
    peaks = [
        resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    ]
    print(f"Peak memory on Linux: {peaks[0]:.0f} MB here, {peaks[1]:.0f} MB in the largest worker")


if __name__ == "__main__":
    main()
