"""What calibration knows about a mesh, and the rates that follow for any pair."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from urdme_rates.arrays import Arrays, FloatArray, IntArray, fingerprint
from urdme_rates.calibration import closed_forms
from urdme_rates.calibration.fit import LinearFit, fit_line
from urdme_rates.calibration.pair_rates import (
    PairRates,
    checked_constants,
    contact_resistance,
    corrected_rates,
    known_radius,
    uncorrected_rates,
)
from urdme_rates.calibration.parts import members_of_parts
from urdme_rates.errors import CalibrationError, StorageError, unknown
from urdme_rates.notebook import html_table
from urdme_rates.storage import PathLike, create_hdf5, open_hdf5, read_arrays, write_arrays

if TYPE_CHECKING:
    from urdme_rates.diffusion import JumpOperator

METHODS = ("collins-kimball", "cartesian", "fitted", "local")

_KIND = "rate table"
_FORMAT_VERSION = 1
_TEXT_FIELDS = ("method", "weights", "mesh_fingerprint", "operator_fingerprint")
_VOXEL_FIELDS = ("voxels", "volumes", "parts")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateTable:
    """Made by `calibrate`. It holds mesh quantities only, so it serves every k_a, sigma and D.

    `voxels`, `volumes` and `parts` are the operator's, each (voxels,). `measurements` holds the
    method's own arrays. `seed` is None unless the method draws random numbers.
    """

    method: str
    weights: str
    dimension: int
    voxels: IntArray
    volumes: FloatArray
    parts: IntArray
    mesh_fingerprint: str
    operator_fingerprint: str
    seed: int | None
    measurements: Arrays

    def association_rates(self, k_a: float, sigma: float | None, D: float) -> FloatArray:
        """The rate in 1/s at which one pair reacts in each voxel, (voxels,).

        `sigma` and `D` are sums over the pair. With `sigma=None`, `k_a` is the macroscopic
        constant. Warns if over 1% of the volume is over-resolved, and refuses over 50%.
        """
        pair = self.pair_rates(k_a, sigma, D)
        pair.check()
        return pair.rates

    def pair_rates(self, k_a: float, sigma: float | None, D: float) -> PairRates:
        """`association_rates` with its diagnostics, and with no warning or refusal."""
        k_a, sigma, D = checked_constants(k_a, sigma, D)
        uncorrected = self.method == "collins-kimball" and math.isinf(sigma)
        if self.dimension == 1 or k_a == 0 or uncorrected:
            return uncorrected_rates(k_a, self.volumes)
        resistance = contact_resistance(k_a, sigma, D, self.dimension)
        if self.method == "collins-kimball" and self.dimension == 3:
            return uncorrected_rates(1 / resistance, self.volumes)
        pair = corrected_rates(
            k_a,
            sigma,
            D,
            potentials=self.potentials(known_radius(k_a, sigma, D)),
            own_potentials=self._own_potentials(),
            volumes=self.volumes,
            dimension=self.dimension,
        )
        if self.method == "fitted":
            return dataclasses.replace(pair, poor_fit=self._poor_fit(k_a, sigma, D))
        return pair

    def potentials(self, sigma: float = math.inf) -> FloatArray:
        """P_i (voxels,) in 1 / (k_i V_i) = 1 / k_a + (Phi(sigma) - P_i) / D."""
        if self.method == "cartesian":
            return np.asarray(closed_forms.lattice_potential(self.volumes, self.dimension))
        if self.method == "local":
            from urdme_rates.calibration.local import local_potential

            return local_potential(self.measurements, self.dimension, sigma)
        domain: FloatArray = self._domain_potentials[self.parts]
        if self.method == "collins-kimball":
            return -domain
        lines = np.array([fit_line(*samples) for samples in self._samples_by_part])
        intercepts, slopes = lines[self.parts].T
        return intercepts / self.volumes + slopes - domain

    def fit(
        self, k_a: float, sigma: float | None, D: float, *, part: int | None = None
    ) -> LinearFit:
        """The line of a "fitted" table for one pair, in one part (by default the largest)."""
        if self.method != "fitted" or self.dimension == 1:
            raise CalibrationError("Only a 'fitted' table of a 2D or 3D mesh has a fit.")
        k_a, sigma, D = checked_constants(k_a, sigma, D)
        if k_a == 0:
            raise CalibrationError("With k_a = 0 nothing reacts, so 1 / k has no fit.")
        part = int(np.argmax(self._part_volumes)) if part is None else part
        if part not in range(len(self._part_volumes)):
            raise CalibrationError(unknown("part", part, range(len(self._part_volumes))))
        volumes, residence_times = self._samples_by_part[part]
        micro = contact_resistance(k_a, sigma, D, self.dimension)
        micro += self._domain_potentials[part] / D
        inverse_rates = micro * volumes - residence_times / D
        return LinearFit(*fit_line(volumes, inverse_rates), volumes, inverse_rates)

    def check_matches(self, operator: JumpOperator) -> None:
        """Refuse an operator other than the one this table was made for."""
        if operator.fingerprint == self.operator_fingerprint:
            return
        if operator.mesh is None or operator.mesh.fingerprint != self.mesh_fingerprint:
            reason = f"another mesh, of {len(self.volumes):,} voxels"
        elif operator.weights != self.weights:
            reason = f"{self.weights!r} weights, not {operator.weights!r}"
        elif not np.array_equal(operator.voxels, self.voxels):
            reason = f"another subdomain of this mesh, of {len(self.volumes):,} voxels"
        else:
            reason = "jump rates from another version of urdme-rates"
        raise CalibrationError(
            f"This rate table was calibrated for {reason}. Calibrate again, or give the "
            f"method's name, rates={self.method!r}."
        )

    def save(self, path: PathLike) -> None:
        """Write the table as HDF5."""
        with create_hdf5(path, _KIND, _FORMAT_VERSION) as file:
            file.attrs.update({name: getattr(self, name) for name in _TEXT_FIELDS})
            file.attrs["dimension"] = self.dimension
            if self.seed is not None:
                file.attrs["seed"] = np.uint64(self.seed)
            write_arrays(file, {name: getattr(self, name) for name in _VOXEL_FIELDS})
            write_arrays(file.create_group("measurements"), self.measurements)
            file.attrs["checksum"] = self._checksum()

    @classmethod
    def load(cls, path: PathLike) -> RateTable:
        """Read a table that `save` wrote."""
        with open_hdf5(path, _KIND, _FORMAT_VERSION) as file:
            table = cls(
                dimension=int(file.attrs["dimension"]),
                seed=int(file.attrs["seed"]) if "seed" in file.attrs else None,
                measurements=read_arrays(file["measurements"]),
                **{name: file.attrs[name] for name in _TEXT_FIELDS},
                **{name: file[name][()] for name in _VOXEL_FIELDS},
            )
            if table._checksum() != file.attrs["checksum"]:
                raise ValueError("its checksum does not match")
            if table.method not in METHODS:
                raise StorageError(f"{path}: {unknown('method', table.method, METHODS)}")
            return table

    def summary(self) -> dict[str, object]:
        """The table's main facts, as plain values."""
        facts: dict[str, object] = {
            "method": self.method,
            "weights": self.weights,
            "dimension": self.dimension,
            "voxels": len(self.volumes),
            "parts": len(self._part_volumes),
            "volume": float(self._part_volumes.sum()),
        }
        if "samples" in self.measurements:
            facts["samples"] = len(self.measurements["samples"])
            facts["trajectories"] = int(self.measurements["trajectories"])
            facts["seed"] = self.seed
        return facts

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={value!r}" for name, value in self.summary().items())
        return f"RateTable({facts})"

    def _repr_html_(self) -> str:
        return html_table("RateTable", self.summary().items())

    def _own_potentials(self) -> FloatArray:
        """Phi(r_i). Walls and necks add to `potentials`, but make no voxel smaller."""
        if self.method == "local":
            return self.measurements["free_potential"]
        if self.method == "fitted":
            return np.asarray(closed_forms.lattice_potential(self.volumes, self.dimension))
        return self.potentials()

    def _checksum(self) -> str:
        """HDF5 checks the large arrays, but neither attributes nor names."""
        fields = [getattr(self, name) for name in (*_TEXT_FIELDS, *_VOXEL_FIELDS)]
        return fingerprint(*fields, self.dimension, self.seed, sorted(self.measurements.items()))

    @cached_property
    def _part_volumes(self) -> FloatArray:
        return np.bincount(self.parts, self.volumes).astype(float)

    @cached_property
    def _domain_potentials(self) -> FloatArray:
        return np.asarray(closed_forms.domain_potential(self._part_volumes, self.dimension))

    @cached_property
    def _samples_by_part(self) -> list[tuple[FloatArray, FloatArray]]:
        """Each part's sampled volumes, and tau_diff / (1 + d_tot t1) for them.

        The paper's 1 / k is (tau_micro - tau_diff) / (1 + d_tot t1). The denominator is V / V_i
        exactly (Kac's lemma). Under tau_diff its estimate cancels most of that one's noise and
        bias, so it stays; under tau_micro it would only add them, so the exact value is used.
        """
        measured = self.measurements
        samples = measured["samples"]
        residence = measured["tau_diff"] / (1 + measured["total_rates"] * measured["t1"])
        return [
            (self.volumes[samples[members]], residence[members])
            for members in members_of_parts(self.parts[samples])
        ]

    def _poor_fit(self, k_a: float, sigma: float, D: float) -> str:
        for part in np.argsort(-self._part_volumes):
            fit = self.fit(k_a, sigma, D, part=int(part))
            if fit.is_poor:
                where = f" in part {part}" if len(self._part_volumes) > 1 else ""
                return (
                    f"R^2 = {fit.r_squared:.2f}{where}, and it misses the sampled voxels "
                    f"by {fit.scatter:.0%} (rms)."
                )
        return ""
