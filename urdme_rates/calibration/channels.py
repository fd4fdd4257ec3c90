"""Several reactions of one pair, which share one diffusive resistance."""

from __future__ import annotations

import math
from collections.abc import Sequence

from urdme_rates.calibration.closed_forms import diffusion_limit
from urdme_rates.errors import CalibrationError


def intrinsic_constants(
    constants: Sequence[tuple[float, bool]], sigma: float, D: float, images: int = 1
) -> list[float]:
    """The intrinsic constant of each (constant, is it intrinsic) of one pair, in 3D.

    A macroscopic constant is the one seen while the others compete. `images` is 2 for a
    hemisphere on a wall.
    """
    limit = diffusion_limit(sigma, D) / images
    macroscopic = sum(rate for rate, intrinsic in constants if not intrinsic)
    if macroscopic >= limit:
        raise CalibrationError(
            f"The macroscopic constant {macroscopic:.4g} is at or above the diffusion limit "
            f"{4 // images} pi sigma D = {limit:.4g}. Lower it, check the radii and diffusion "
            "constants, or pass intrinsic=True if it is the microscopic k_a."
        )
    given = sum(rate for rate, intrinsic in constants if intrinsic)
    if math.isinf(given) and macroscopic:
        raise CalibrationError(
            "An infinite intrinsic constant leaves no encounter for a competing macroscopic one. "
            "Make it finite."
        )
    depletion = (1 + given / limit) / (1 - macroscopic / limit)
    return [rate * depletion if rate and not intrinsic else rate for rate, intrinsic in constants]
