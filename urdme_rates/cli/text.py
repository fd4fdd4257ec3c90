"""A command's findings as aligned text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

_SHARES = ("diffusion_error", "volume_share_below_it")
_MOST_ITEMS = 20


def as_text(facts: Mapping[str, Any]) -> str:
    rows = [row for name, value in facts.items() for row in _rows(name, value)]
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)


def _rows(name: str, value: Any) -> Iterator[tuple[str, str]]:
    label = name.replace("_", " ")
    if value == []:
        yield label, "none"
    elif isinstance(value, list) and isinstance(value[0], dict):
        for index, item in enumerate(value[:_MOST_ITEMS]):
            yield "" if index else label, _words(name, item)
        if len(value) > _MOST_ITEMS:
            yield "", f"and {len(value) - _MOST_ITEMS:,} more; --json lists all"
    elif value is not None:
        yield label, _words(name, value)


def _words(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(_named(key, each) for key, each in value.items() if each is not None)
    if isinstance(value, list):
        return " x ".join(_words(name, each) for each in value)
    if isinstance(value, float):
        return f"{value:.2%}" if name in _SHARES else f"{value:.6g}"
    if isinstance(value, int) and name not in ("seed", "number"):
        return f"{value:,}"
    # A name from a file must not steer the terminal.
    return str(value) if str(value).isprintable() else ascii(value)


def _named(name: str, value: Any) -> str:
    if isinstance(value, dict):  # Its keys are the user's own names.
        pairs = (f"{_words('', key)} = {_words('', each)}" for key, each in value.items())
        return f"{name.replace('_', ' ')}: {', '.join(pairs)}"
    return f"{name.replace('_', ' ')} {_words(name, value)}"
