"""Every model, by the name that users type."""

from importlib import import_module

from . import NAMES
from .model import Model

MODELS: dict[str, Model] = {
    name: getattr(import_module(f"..{name}", __name__), name.upper()) for name in NAMES
}
