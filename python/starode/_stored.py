"""Pickles that every later release opens: a public class name and a versioned, plain state."""

from typing import Any

from ._errors import InputError

VERSION = 1


def stamped(**state: Any) -> dict[str, Any]:
    return {"version": VERSION, **state}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    """The state in today's form."""
    state = dict(state)
    version = state.pop("version")
    if version > VERSION:
        raise InputError(f"this pickle has format {version} and needs a newer starode")
    return state
