"""The run folder of many places: an index that ranks them, and a run folder for each under places/."""

import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from measlecast._report.page import Block, Bullets, Caution, Paragraph, Section, write_page
from measlecast._report.wording import count, day, probability
from measlecast._runs.cache import cache_key, copy_run
from measlecast._runs.folder import new_run, write_summary
from measlecast._runs.links import Link, estimate, link_table
from measlecast._runs.names import place_folder
from measlecast._runs.standing import Standing, Status, by_risk, standings_table
from measlecast._tables import to_csv

_NAMED = 5
_COLUMNS = ("Place", "Chance growing", "r_effective", "Fitted to", "Cases forecast")


def index_key(title: str, standings: Sequence[Standing], cautions: Sequence[str], provenance: object) -> str:
    places = [(s.location, s.name, s.last_count, s.status, s.reason, s.cache_key) for s in standings]
    return cache_key([title, cautions, provenance, places])


def write_index(
    out: Path,
    title: str,
    standings: Sequence[Standing],
    runs: Mapping[str, Path],
    *,
    cautions: Sequence[str],
    provenance: Mapping[str, Any],
) -> None:
    """`runs` has the finished run folder of each place that has one."""
    with new_run(out) as folder:
        for location, run in runs.items():
            copy_run(run, folder / "places" / place_folder(location))
        (folder / "places.csv").write_text(to_csv(standings_table(standings, Path())), encoding="utf-8")
        _join_forecasts([runs[location] for location in sorted(runs)], folder / "forecast.csv")
        subtitle = f"{_places(len(standings))}, from {provenance['source']}"
        write_page(folder, title, subtitle, _sections(standings, cautions))
        shutil.copyfile(folder / "report.html", folder / "index.html")
        tally = Counter(each.status for each in standings)
        summary = {
            "findings": index_findings(standings),
            "places": dict(tally),
            "diagnostics": {"converged": not tally["failed"] and not tally["not converged"]},
            "cache_key": index_key(title, standings, cautions, provenance),
            "provenance": provenance,
        }
        write_summary(folder, "places", summary)


def index_findings(standings: Sequence[Standing]) -> list[str]:
    current, past = by_risk(standings)
    chances = [(each.name, each.headline.p_growing) for each in current if each.headline]
    growing = [f"{name} ({probability(chance)})" for name, chance in chances if chance > 0.5]
    findings = []
    if growing:
        more = f", and {len(growing) - _NAMED:,} more" if len(growing) > _NAMED else ""
        findings.append(
            f"Spread is more likely than not to be growing in {len(growing):,} of {_places(len(current))} "
            f"fitted up to the newest data: {', '.join(growing[:_NAMED])}{more}."
        )
    elif chances:
        findings.append(
            f"Of {_places(len(current))} fitted up to the newest data, none is more likely than not to have "
            f"growing spread. The highest chance is in {chances[0][0]} ({probability(chances[0][1])})."
        )
    if past:
        findings.append(
            f"Not ranked: {_places(len(past))} whose fit ends over three months before the newest data."
        )
    tally = Counter(each.status for each in standings)
    parts = [f"{tally[status]:,} {status}" for status in get_args(Status) if tally[status]]
    return [*findings, f"Of {_places(len(standings))}: {', '.join(parts)}."]


def _sections(standings: Sequence[Standing], cautions: Sequence[str]) -> list[Section]:
    current, past = by_risk(standings)
    troubled = [each for each in standings if each.status in ("failed", "not converged")]
    skipped = [each for each in standings if each.status == "skipped"]
    lead: list[Block] = [*map(Caution, cautions), Bullets(index_findings(standings))]
    if troubled:
        lead.append(
            Caution(f"The risk is unknown, not low, in {_places(len(troubled))} listed under Failures.")
        )
    return [
        Section("findings", "Findings", lead),
        Section("ranking", "Places by risk", _ranking(current) if current else []),
        Section("past", "Earlier outbreaks", _earlier(past) if past else []),
        Section("failures", "Failures", _reasons("Places with no usable fit", troubled)),
        Section("skipped", "Skipped", _reasons("Places with too little to fit", skipped)),
    ]


def _ranking(current: Sequence[Standing]) -> list[Block]:
    rows = [(rank, *_figures(each)) for rank, each in enumerate(current, 1)]
    return [
        Paragraph(
            "Places are ranked by the chance that spread is growing, which is P(r_effective > 1) on the last "
            "day fitted, and then by cases forecast. A place low in the list may still have many cases."
        ),
        link_table("Medians and 90% intervals; all figures are in places.csv", ("Rank", *_COLUMNS), rows),
    ]


def _earlier(past: Sequence[Standing]) -> list[Block]:
    return [
        Paragraph(
            "Here the outbreak fitted, or the data, ended over three months before the newest count of any "
            "place. The chance of growth is for that date and does not describe today."
        ),
        link_table("Places fitted to an earlier outbreak", _COLUMNS, map(_figures, past)),
    ]


def _figures(standing: Standing) -> tuple[object, ...]:
    headline = standing.headline
    assert headline
    forecast = estimate(headline.forecast_total, count)
    return (
        _place(standing),
        probability(headline.p_growing),
        estimate(headline.r_effective),
        day(headline.window_end),
        f"{forecast} by {day(headline.forecast_end)}" if headline.forecast_end else forecast,
    )


def _reasons(caption: str, standings: Sequence[Standing]) -> list[Block]:
    unconverged = "The fit did not converge. Its report is written, and marked."
    rows = [(_place(each), each.reason or unconverged) for each in sorted(standings, key=lambda s: s.name)]
    return [link_table(caption, ("Place", "Reason"), rows)] if rows else []


def _place(standing: Standing) -> Link | str:
    folder = standing.folder(Path())
    return Link(standing.name, f"{folder.as_posix()}/report.html") if folder else standing.name


def _places(how_many: int) -> str:
    return f"{how_many:,} place{'' if how_many == 1 else 's'}"


def _join_forecasts(runs: Sequence[Path], target: Path) -> None:
    """One hubverse file for all places, a place at a time."""
    sources = [run / "forecast.csv" for run in runs if (run / "forecast.csv").is_file()]
    for position, source in enumerate(sources):
        with target.open("ab") as joined:
            text = source.read_bytes()
            joined.write(text.partition(b"\n")[2] if position else text)
