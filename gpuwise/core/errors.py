"""The exceptions that gpuwise raises on purpose. Their messages are written for the user."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class GpuwiseError(Exception):
    """Base of every error that gpuwise raises on purpose."""


class InputError(GpuwiseError, ValueError):
    """A file or a setting can't be used. The message gives the cause and the remedy."""


class BackendError(GpuwiseError, RuntimeError):
    """The back end that was asked for doesn't work here."""


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid word nearest to a mistyped one, or else all of them."""
    choices = list(valid)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(choices)}."


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). In the gpuwise checkout, run: pip install '.[{extra}]'"
        ) from error
