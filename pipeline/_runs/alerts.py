"""What someone should be told about a place, by the study's own thresholds."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from measlecast._report.wording import count, day, probability
from measlecast._runs.standing import Standing
from measlecast._study.operations import AlertSettings


@dataclass(frozen=True)
class Alert:
    kind: Literal["growing", "forecast-cases", "stale-data", "fit-failed"]
    location: str
    message: str
    figures: dict[str, float | str] = field(default_factory=dict)


def alerts_for(standing: Standing, settings: AlertSettings, today: date) -> list[Alert]:
    """A fit that did not converge raises that alert alone, since its figures cannot be trusted."""
    checks = (_failed(standing), _growing(standing, settings), _many_cases(standing, settings))
    return [alert for alert in (*checks, _stale(standing, settings, today)) if alert]


def _failed(standing: Standing) -> Alert | None:
    if standing.status not in ("failed", "not converged"):
        return None
    what = f"failed. {standing.reason}" if standing.status == "failed" else "did not converge."
    return Alert(
        "fit-failed", standing.location, f"{standing.name}: the fit {what}", {"status": standing.status}
    )


def _growing(standing: Standing, settings: AlertSettings) -> Alert | None:
    headline, threshold = standing.headline, settings.p_growing
    if standing.status != "converged" or not headline or threshold is None or headline.p_growing <= threshold:
        return None
    message = (
        f"{standing.name}: the chance that r_effective was above 1 on {day(headline.window_end)} is "
        f"{probability(headline.p_growing)}, above the threshold of {100 * threshold:g}%."
    ) + (" Its report has warnings." if headline.warnings else "")
    figures: dict[str, float | str] = {"value": headline.p_growing, "threshold": threshold}
    return Alert("growing", standing.location, message, figures | {"date": headline.window_end.isoformat()})


def _many_cases(standing: Standing, settings: AlertSettings) -> Alert | None:
    highest = standing.headline.forecast_highest if standing.headline else None
    threshold = settings.forecast_cases
    if standing.status != "converged" or highest is None or threshold is None or highest <= threshold:
        return None
    message = (
        f"{standing.name}: the median forecast reaches {count(highest)} cases in one period, "
        f"above the threshold of {threshold:,}."
    )
    return Alert("forecast-cases", standing.location, message, {"value": highest, "threshold": threshold})


def _stale(standing: Standing, settings: AlertSettings, today: date) -> Alert | None:
    last, threshold = standing.last_count, settings.stale_after
    if last is None or threshold is None or (today - last).days <= threshold:
        return None
    age = (today - last).days
    message = f"{standing.name}: the latest count is for the period to {day(last)}, {age:,} days ago."
    figures: dict[str, float | str] = {"value": age, "threshold": threshold, "date": last.isoformat()}
    return Alert("stale-data", standing.location, message, figures)
