"""PyURDME's three.js views, drawn with matplotlib."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.compat.dolfin.mesh import first_vertices
from urdme_rates.compat.dolfin.spaces import FunctionSpace
from urdme_rates.mesh import Mesh

_MOST_DOTS = 100_000  # of one species


class DolfinFunctionWrapper:
    """One value for each voxel, to fill through `vector()` and draw."""

    def __init__(self, function_space: FunctionSpace, values: FloatArray | None = None) -> None:
        self._space = function_space
        self._values = np.zeros(function_space.dim()) if values is None else values

    def function_space(self) -> FunctionSpace:
        return self._space

    def vector(self) -> FloatArray:
        return self._values

    def display(self, *looks: Any, **view: Any) -> Any:
        mesh = self._space.mesh().to_core()
        return draw(mesh, self._values[mesh.voxel_of_vertex], "")


def draw(mesh: Mesh, values: FloatArray, label: str) -> Any:
    """`values` (vertices,), seen from outside as PyURDME showed them."""
    from urdme_rates.plotting import plot_field
    from urdme_rates.plotting.axes import literal

    return plot_field(mesh, values[first_vertices(mesh)], view="surface", label=literal(label))


def draw_molecules(mesh: Mesh, counts: Mapping[str, IntArray]) -> Any:
    """A dot for each molecule in `counts` (voxels,); a fair sample where they are very many."""
    from urdme_rates.plotting.axes import axes_for, literal

    columns, random = mesh.points.shape[1], np.random.default_rng(0)
    ax = axes_for(None, in_3d=columns == 3)
    for name, own in counts.items():
        shown = own if own.sum() <= _MOST_DOTS else random.binomial(own, _MOST_DOTS / own.sum())
        voxels = np.repeat(np.arange(len(own)), shown)
        widths = mesh.volumes[voxels, None] ** (1 / mesh.dimension)
        dots = widths * random.uniform(-0.5, 0.5, (len(voxels), max(columns, 2)))
        dots[:, :columns] += mesh.voxel_points[voxels]
        ax.scatter(*dots.T, s=3, label=literal(name))
    ax.set_aspect("equal")
    ax.legend()
    return ax
