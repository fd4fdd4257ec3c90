"""The paper's straight line, 1 / k = k0 + k1 V, through the sampled voxels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from urdme_rates.arrays import FloatArray

_POOR_R_SQUARED = 0.9
_HARMLESS_SCATTER = 0.05  # equal volumes leave nothing to explain, so a low R^2 alone is no fault
_POOR_SCATTER = 0.25  # on a graded mesh the large voxels alone give a high R^2


@dataclass(frozen=True, eq=False)
class LinearFit:
    """1 / k = `k0` + `k1` V, and the `volumes` and `inverse_rates` (samples,) behind it."""

    k0: float
    k1: float
    volumes: FloatArray
    inverse_rates: FloatArray

    @property
    def residuals(self) -> FloatArray:
        return self.inverse_rates - (self.k0 + self.k1 * self.volumes)

    @property
    def r_squared(self) -> float:
        """The coefficient of determination."""
        spread = float(self.inverse_rates.var())
        return 1 - float(np.mean(self.residuals**2)) / spread if spread else 1.0

    @property
    def scatter(self) -> float:
        """Root mean square of the line's error in 1 / (k V), over that of 1 / (k V) itself."""
        error = np.mean((self.residuals / self.volumes) ** 2)
        return float(np.sqrt(error / np.mean((self.inverse_rates / self.volumes) ** 2)))

    @property
    def is_poor(self) -> bool:
        poor_r_squared = self.r_squared < _POOR_R_SQUARED
        return self.scatter > (_HARMLESS_SCATTER if poor_r_squared else _POOR_SCATTER)


def fit_line(volumes: FloatArray, values: FloatArray) -> tuple[float, float]:
    """Least-squares intercept and slope. Equal volumes give the line through the origin.

    Written without BLAS, whose sums depend on its thread count.
    """
    mean_volume, mean_value = float(volumes.mean()), float(values.mean())
    if volumes.std() <= 1e-6 * mean_volume:
        return 0.0, mean_value / mean_volume
    centred = volumes - mean_volume
    slope = float(np.sum(centred * (values - mean_value)) / np.sum(centred**2))
    return mean_value - slope * mean_volume, slope
