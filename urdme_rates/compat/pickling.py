"""Pickles of users' subclasses that still load where the user's file is not at hand."""

from __future__ import annotations

import importlib
import sys
from typing import Any

from urdme_rates.errors import Notice, warn


class Portable:
    """A base class whose subclasses load as the nearest class of ours when they are missing.

    Models are usually defined in `__main__`, which is another file in every other process.
    """

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _blank, (_ClassName(type(self)),), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))


class _ClassName:
    """Is pickled as the name of a class, and loads as the class. Copies keep the class itself."""

    def __init__(self, named: type) -> None:
        self.named = named

    def __deepcopy__(self, memo: dict[int, Any]) -> _ClassName:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        ours = next(c for c in self.named.__mro__ if c.__module__.startswith("urdme_rates."))
        return _find, (self.named.__module__, self.named.__qualname__, ours)


def _blank(given: type | _ClassName) -> object:
    return object.__new__(given.named if isinstance(given, _ClassName) else given)


def _find(module: str, name: str, ours: type) -> type:
    from urdme_rates.compat.modules import install

    try:
        if module not in sys.modules:
            install()  # The user's file imports pyurdme.
        found: Any = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except (ImportError, AttributeError):
        found = None
    if isinstance(found, type) and issubclass(found, ours):
        return found
    warn(
        f"The class {module}.{name} is not defined here, so it was loaded as {ours.__name__}: "
        "with its data, but without its own methods.",
        Notice,
    )
    return ours
