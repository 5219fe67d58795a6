"""The app's requests as one application, and the words for each way in which they can fail."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.telemetry import TelemetryConfig
from starlette.responses import Response

from ..inputs.errors import InputError
from ..operations.keeper import ServerError
from ..operations.tools import DvcError
from ..operations.workbench.saving import EditedElsewhere
from .guard import refusal
from .routes import router


def create_api(root: Path) -> FastAPI:
    no_telemetry: TelemetryConfig = {
        "tracing": False,
        "metrics": False,
        "logs": False,
        "auto_configure": False,
    }
    api = FastAPI(docs_url=None, redoc_url=None, openapi_url=None, telemetry=no_telemetry)
    api.state.root = root
    api.include_router(router)
    api.exception_handler(InputError)(
        lambda _, error: refusal(422, *(str(fault).replace(f"{root}/", "") for fault in error.faults))
    )
    api.exception_handler(EditedElsewhere)(lambda _, error: refusal(409, str(error)))
    api.exception_handler(RequestValidationError)(_not_understood)
    for expected in (DvcError, OSError, ServerError):
        api.exception_handler(expected)(
            lambda _, error: refusal(503, getattr(error, "strerror", None) or str(error))
        )
    api.exception_handler(Exception)(
        lambda *_: refusal(500, "That failed unexpectedly. The terminal that runs the app has the details.")
    )
    return api


def _not_understood(_: Request, error: RequestValidationError) -> Response:
    found = (f"{each['loc'][-1]}: {each['msg'].removeprefix('Value error, ')}" for each in error.errors())
    return refusal(422, *found)
