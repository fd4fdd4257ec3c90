"""Axes to draw on, and labels that matplotlib shows as they are."""

from typing import Any

from urdme_rates.errors import MeshError, MissingDependencyError

Axes = Any  # matplotlib's; it may be absent


def axes_for(ax: Axes | None, *, in_3d: bool = False) -> Axes:
    """`ax` if it is of the right kind, or new axes in a new pyplot figure."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError:
            raise MissingDependencyError(
                "Plotting needs matplotlib: `pip install 'urdme-rates[plot]'`."
            ) from None
        return pyplot.figure(layout="constrained").add_subplot(projection="3d" if in_3d else None)
    if (ax.name == "3d") != in_3d:
        raise MeshError(
            f"This picture needs axes made {'with' if in_3d else 'without'} projection='3d'. "
            "Pass such axes, or none."
        )
    return ax


def literal(name: object) -> str:
    """A name as a label: not read as mathematics, nor left out of legends for a leading _."""
    text = str(name).replace("$", r"\$")
    return " " + text if text.startswith("_") else text
