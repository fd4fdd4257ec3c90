"""Pictures of a rate table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from urdme_rates.errors import CalibrationError
from urdme_rates.plotting.axes import Axes, axes_for
from urdme_rates.plotting.fields import plot_field

if TYPE_CHECKING:
    from urdme_rates.calibration import RateTable
    from urdme_rates.mesh import Mesh


def plot_rates(
    table: RateTable, mesh: Mesh, k_a: float, sigma: float | None, D: float, **options: Any
) -> Axes:
    """Map k_i V_i, a pair's rate times its voxel's size. The options are `plot_field`'s.

    Uncorrected rates give one value everywhere, so the picture shows the correction.
    """
    if table.mesh_fingerprint != mesh.fingerprint:
        raise CalibrationError("This rate table was calibrated for another mesh. Pass that one.")
    constants = np.full(mesh.num_voxels, np.nan)
    constants[table.voxels] = table.association_rates(k_a, sigma, D) * table.volumes
    return plot_field(mesh, constants, **{"label": f"$k_i V_i$ ({table.method})", **options})


def plot_fit(
    table: RateTable,
    k_a: float,
    sigma: float | None,
    D: float,
    *,
    part: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """1 / k against voxel size for a "fitted" table: the sampled voxels and their line."""
    fit = table.fit(k_a, sigma, D, part=part)
    ax = axes_for(ax)
    ends = np.array([fit.volumes.min(), fit.volumes.max()])
    ax.plot(fit.volumes, fit.inverse_rates, ".", alpha=0.5, label="Sampled voxels")
    ax.plot(ends, fit.k0 + fit.k1 * ends, label=f"$k_0 + k_1 V$, $R^2$ = {fit.r_squared:.3f}")
    ax.set(xlabel=f"Voxel {'volume' if table.dimension == 3 else 'area'} $V$", ylabel="$1 / k$ (s)")
    ax.ticklabel_format(scilimits=(-2, 4))
    ax.legend()
    return ax
