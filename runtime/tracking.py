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
    """Act inside the flow run of the process that started this one."""
    with hydrated_context(cloudpickle.loads(context.read_bytes())):
        yield


def send_pending_events() -> None:
    """Task runs reach the server as events, which are lost if it stops first."""
    EventsWorker.drain_all(timeout=30)
    APILogWorker.drain_all(timeout=30)
