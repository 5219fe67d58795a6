"""Keeping a flow run's record whole across processes. Import this only once Prefect's environment is set."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import cloudpickle
from prefect.context import hydrated_context
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker


@contextlib.contextmanager
def joining(context: Path) -> Iterator[None]:
    """Record tasks under the Prefect flow run of the process that started this one."""
    with hydrated_context(cloudpickle.loads(context.read_bytes())):
        yield


def send_pending_events() -> None:
    """Wait until Prefect has sent its queued events and logs, which would be lost if the server stopped first."""
    EventsWorker.drain_all(timeout=30)
    APILogWorker.drain_all(timeout=30)
