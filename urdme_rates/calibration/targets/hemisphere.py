"""A molecule in the volume binding one on a surface.

Mirrored in the surface, this is an ordinary pair with twice the intrinsic constant in voxels of
twice the volume. So its diffusion limit is 2 pi sigma D.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.calibration import closed_forms
from urdme_rates.calibration.channels import intrinsic_constants
from urdme_rates.calibration.methods import calibrate
from urdme_rates.calibration.pair_rates import (
    PairRates,
    contact_resistance,
    corrected_rates,
    known_radius,
    uncorrected_rates,
)
from urdme_rates.errors import CalibrationError
from urdme_rates.parallel import Comm

if TYPE_CHECKING:
    from urdme_rates.diffusion import JumpOperator


def pair_diffusion(ligand: float, receptor: float, dimension: int) -> float:
    """The D of the pair. The receptor adds to it along the surface only.

    Stretching the normal makes diffusion isotropic and the target a spheroid or an ellipse, whose
    capacitance gives this. In 3D it is ligand + 2/3 receptor for a slow receptor.
    """
    along = ligand + receptor
    if dimension == 1 or receptor == 0 or ligand == 0:
        return ligand
    if dimension == 2:
        return math.sqrt(along * ligand)
    return math.sqrt(along * receptor) / math.asinh(math.sqrt(receptor / ligand))


class SurfacePair:
    """A pair that meets in `voxels` (n,) of the ligand's operator.

    `constants` holds each channel's (constant, is it intrinsic). `images` is 2 if the surface is
    the ligand's wall, and 1 if the ligand passes through it. `intrinsic` and `macroscopic` are
    the constants of all channels together, and `fractions` each channel's share. Without radii
    the two constants are the same.
    """

    def __init__(
        self,
        operator: JumpOperator,
        voxels: IntArray,
        constants: Sequence[tuple[float, bool]],
        sigma: float | None,
        D: float,
        images: int,
    ) -> None:
        self._operator, self._voxels, self._D, self._images = operator, voxels, D, images
        dimension = operator.dimension
        kinds = {intrinsic for rate, intrinsic in constants if rate}
        if True in kinds and dimension > 1:
            if sigma is None:
                raise CalibrationError("An intrinsic constant needs both reaction radii.")
            if D == 0:
                raise CalibrationError(
                    "An intrinsic constant needs a volume species that moves. Give it a "
                    "diffusion constant, or give the macroscopic constant."
                )
            if dimension == 2 and False in kinds:
                raise CalibrationError("In 2D, make all of one pair's constants intrinsic.")
        use_radii = D > 0 and (dimension == 3 or (dimension == 2 and True in kinds))
        self._sigma = sigma if use_radii and sigma is not None else math.inf

        each = [rate for rate, _ in constants]
        if dimension == 3 and math.isfinite(self._sigma):
            each = intrinsic_constants(constants, self._sigma, D, images)
        self.intrinsic = self.macroscopic = sum(each)
        if math.isinf(self.intrinsic):
            each = [float(math.isinf(rate)) for rate in each]
        self.fractions = [rate / sum(each) if rate else 0.0 for rate in each]
        if math.isfinite(self._sigma):
            contact = contact_resistance(images * self.intrinsic, self._sigma, D, dimension)
            domain = closed_forms.domain_potential(images * operator.volumes.sum(), dimension) / D
            if not contact + domain > 0:
                raise CalibrationError("The reaction radii are as large as the domain.")
            self.macroscopic = 1 / (images * float(contact + domain))

    def rates(self, method: str, *, comm: Comm | None, threads: int | None) -> PairRates:
        """The rate of one pair in each of the voxels, over all channels."""
        operator = self._operator
        volumes = operator.volumes[self._voxels]
        if (
            method == "collins-kimball"
            or operator.dimension == 1
            or not self._D * self.intrinsic > 0
        ):
            return uncorrected_rates(self.macroscopic, volumes)
        potentials = self._potentials(method, comm, threads)[self._voxels]
        return corrected_rates(
            self._images * self.intrinsic,
            self._sigma,
            self._D,
            potentials=potentials,
            own_potentials=potentials,
            volumes=self._images * volumes,
            dimension=operator.dimension,
        )

    def _potentials(self, method: str, comm: Comm | None, threads: int | None) -> FloatArray:
        operator, dimension = self._operator, self._operator.dimension
        if method == "cartesian":
            volumes = self._images * operator.volumes
            return np.asarray(closed_forms.lattice_potential(volumes, dimension))
        from urdme_rates.calibration.local import wall_potential

        table = calibrate(operator, "local", comm=comm, threads=threads)
        radius = known_radius(self._images * self.intrinsic, self._sigma, self._D)
        if self._images == 1:
            return table.potentials(radius)
        return wall_potential(table.measurements, dimension, radius) / 2
