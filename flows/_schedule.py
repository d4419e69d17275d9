"""Serves a study as a Prefect deployment."""

import asyncio
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from measlecast._progress import notify
from measlecast._study.operations import SECONDS_IN_DAY, ScheduleSettings
from measlecast.flows._announce import study_name
from measlecast.flows.study import SERVED_BY, run_study


def serve_on_schedule(study: Path, out: Path, settings: ScheduleSettings) -> None:
    """Returns when stopped by Ctrl-C or SIGTERM."""
    deployment = RunnerDeployment.from_flow(
        run_study,
        name=study_name(study, out),
        schedule=prefect_schedule(settings),
        parameters={"study": str(study), "out": str(out), "history": True},
        description=f"Runs {study.name} and keeps its history.",
        # A file path would tie the deployment to the working folder; a module is found wherever it is installed.
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    with _marking_runs(), suppress(KeyboardInterrupt):
        asyncio.run(_serve(deployment, out, settings))
    notify("Stopped. The schedule is paused until the study is served again.")


def prefect_schedule(settings: ScheduleSettings) -> Schedule:
    if settings.cron:
        return Cron(settings.cron, timezone=settings.timezone)
    interval = timedelta(seconds=round((settings.interval or 0) * SECONDS_IN_DAY))
    return Interval(interval, anchor_date=datetime.now(UTC), timezone=settings.timezone)


async def _serve(deployment: RunnerDeployment, out: Path, settings: ScheduleSettings) -> None:
    runner = Runner(name=deployment.name, limit=1)
    identity = await runner.aadd_deployment(deployment)
    async with get_client() as client:
        # A run at once gives a first report, and makes up for any that were missed while stopped.
        await client.create_flow_run_from_deployment(identity)
    when = f'at "{settings.cron}"' if settings.cron else f"every {prefect_schedule(settings).interval}"
    print(f"Serving {run_study.name}/{deployment.name}: now, then {when} ({settings.timezone}).", flush=True)
    print(f"Prefect UI: {get_current_settings().ui_url}\nReports: {out / 'index.html'}", flush=True)
    await runner.start()


@contextmanager
def _marking_runs() -> Iterator[None]:
    """Each run is a process that inherits this environment."""
    marks = {SERVED_BY: str(os.getpid()), "PYTHONSAFEPATH": "1"}
    added = {name: value for name, value in marks.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
