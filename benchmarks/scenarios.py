"""Ten scenarios on 1,000 draws of each bundled example, with every question and the report."""

import tempfile
import time
import tomllib
from importlib.resources import as_file, files
from pathlib import Path

import measlecast

STARTS = {"north-macedonia": "2019-01-15", "mexico": "2025-04-01"}


def ten_scenarios(start):
    campaign = {"start": start, "duration": "6 weeks"}
    options = [
        *({"coverage": level} for level in (0.85, 0.95)),
        *({"coverage": 0.95, "start": "2014", "ramp": ramp} for ramp in ("0 days", "3 years")),
        *({"campaign": campaign | {"coverage": share}} for share in (0.3, 0.8)),
        {"campaign": campaign | {"doses": 500_000}},
        {"reduction": campaign | {"by": 0.3}},
        {"importation": {"date": start, "cases": 5}},
        {"coverage": 0.9, "start": start, "campaign": campaign | {"coverage": 0.5}},
    ]
    return {"scenario": [{"name": f"option {number}", **fields} for number, fields in enumerate(options)]}


def fit_example(name, out):
    """Returns the seconds that the fit took."""
    bundled = files("measlecast.data")
    study = tomllib.loads((bundled / f"{name}.toml").read_text(encoding="utf-8"))
    settings = {key: study[key] for key in ("population", "model", "priors", "fixed") if key in study}
    window = {"start": study["data"].get("from"), "until": study["data"].get("until")}
    with as_file(bundled / study["data"]["file"]) as cases:
        return timed(measlecast.fit, cases, settings=settings, out=out, **window)[0]


def timed(function, *arguments, **options):
    began, cpu = time.perf_counter(), time.process_time()
    function(*arguments, **options)
    return time.perf_counter() - began, time.process_time() - cpu


def main():
    for name, start in STARTS.items():
        with tempfile.TemporaryDirectory() as folder:
            fit, plan = Path(folder, "fit"), ten_scenarios(start)
            fitting = fit_example(name, fit)
            measlecast.scenarios(fit, plan=plan | {"planning": {"draws": 20}})  # Compiles.
            for label, out in (("results", None), ("with the report", Path(folder, "plan"))):
                wall, cpu = timed(measlecast.scenarios, fit, plan=plan, out=out)
                print(f"{name:16} {label:16} {wall:5.1f} s ({cpu:.1f} s CPU), {wall / fitting:.2f} of a fit")


if __name__ == "__main__":
    main()
