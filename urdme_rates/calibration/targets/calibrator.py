"""From a target's contacts to their resistances on one operator."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from urdme_rates.arrays import Arrays, BoolArray, IntArray
from urdme_rates.calibration.closed_forms import domain_potential
from urdme_rates.calibration.targets import network
from urdme_rates.calibration.targets.neighbourhood import Neighbourhoods
from urdme_rates.calibration.targets.network import Footprint, escapes
from urdme_rates.calibration.targets.protocol import Contact, Target, reciprocal
from urdme_rates.calibration.targets.sites import Site
from urdme_rates.calibration.targets.whole_domain import EXPECTED_SOLVES, DomainResistance
from urdme_rates.errors import CalibrationError, warn
from urdme_rates.storage import cached_arrays

if TYPE_CHECKING:
    from urdme_rates.calibration.targets.sampling import Sampler
    from urdme_rates.diffusion import JumpOperator
    from urdme_rates.diffusion.solve import NeumannSolver
    from urdme_rates.mesh import Mesh

_REVISION = 1
_WARN_ABOVE_DELAY = 0.01
_REFUSE_ABOVE_DELAY = 0.5
_WARN_BELOW_SHARE = 0.9


class _Goal(NamedTuple):
    """A `total` resistance at D = 1: of the whole domain, or if `images`, out to the far field."""

    footprint: Footprint
    total: float
    images: int


class Calibrator:
    """By exact solves, unless it has a `sampler` or is told not to `correct` for the mesh."""

    def __init__(
        self,
        operator: JumpOperator,
        D: float,
        *,
        sampler: Sampler | None = None,
        correct: bool = True,
    ) -> None:
        if operator.mesh is None:
            raise CalibrationError("A target needs a mesh, and this operator has none.")
        self._operator, self._mesh, self._D = operator, operator.mesh, D
        self._sampler, self._correct = sampler, correct
        self._neighbourhoods = Neighbourhoods(operator, operator.mesh)
        self._part_volumes = np.bincount(operator.parts, operator.volumes)

    def sites(self, target: Target, allowed: BoolArray | None = None) -> list[Site]:
        """The target's contacts, within the operator's voxels or the `allowed` (voxels,) ones."""
        contacts = _contacts(target, self._mesh, self._D)
        kept = np.arange(self._operator.num_voxels) if allowed is None else np.flatnonzero(allowed)
        place = np.full(self._mesh.num_voxels, -1)
        place[self._operator.voxels[kept]] = kept
        touched = [(contact, *_footprint(contact, place)) for contact in contacts]
        plans = [self._plan(*each) for each in touched if each[2]]
        if not plans:
            raise CalibrationError(
                "The molecule and its target never meet: the target touches no voxel where the "
                "molecule may be and the reaction may happen. Check the tags and restrictions."
            )
        sites = [site for site, _ in plans]
        goals = {index: goal for index, (_, goal) in enumerate(plans) if goal and self._correct}
        delay = 0.0
        for index, (own, excess, error) in zip(goals, self._match_all(goals), strict=True):
            observed = self._D / sites[index].macroscopic
            delay = max(delay, excess / observed)
            sites[index] = replace(
                sites[index], resistance=own / self._D, standard_error=error / observed
            )
        _report_delay(delay)
        return sites

    def _plan(
        self, contact: Contact, footprint: Footprint, share: float
    ) -> tuple[Site, _Goal | None]:
        """The contact with its macroscopic constant, and what the mesh has to match."""
        operator, D = self._operator, self._D
        stated = contact.mean_time if contact.resistance is None else contact.resistance
        assert stated is not None
        if contact.surroundings == "resolved":
            constant = share * reciprocal(stated)
            reactivity = constant if math.isinf(contact.reactivity) else share * contact.reactivity
            return Site(footprint, stated / share, reactivity, constant), None
        if math.isinf(stated) or contact.reactivity == 0:
            return Site(footprint, math.inf, 0.0, 0.0), None

        self._check_calibratable(contact, footprint)
        if share < _WARN_BELOW_SHARE:
            warn(
                f"Only {share:.0%} of a target lies where the molecule may be and the reaction may "
                "happen, but that part reacts as fast as the whole. Move it, or the restriction."
            )
        volume = float(self._part_volumes[operator.parts[footprint.voxels[0]]])
        if contact.resistance is None:
            images, total, observed = 0, stated / volume, stated / volume
        else:
            images, total = 2 if contact.surroundings == "wall" else 1, stated
            domain = float(domain_potential(images * volume, operator.dimension))
            observed = total + images * domain / D
        if not observed > 0:
            raise CalibrationError(
                f"A contact's resistance of {stated:.4g} means a binding time that is not "
                "positive. Check its formula, and that the target is small beside the domain."
            )
        site = Site(footprint, observed, contact.reactivity, 1 / observed)
        return site, _Goal(footprint, total * D, images)

    def _match_all(self, goals: dict[int, _Goal]) -> list[list[float]]:
        def match() -> Arrays:
            return {"matches": np.array([self._match(*each) for each in goals.items()])}

        if self._sampler or not goals:
            return list(match()["matches"].tolist())
        key = (_REVISION, self._operator.fingerprint, list(goals.values()))
        return list(cached_arrays("targets", key, match)["matches"].tolist())

    def _match(self, stream: int, goal: _Goal) -> tuple[float, float, float]:
        """At D = 1: the contact's own resistance, the excess over the goal, and the error."""
        operator, (footprint, total, images) = self._operator, goal
        escape = float(escapes(operator, footprint.voxels).sum())
        if not escape:
            return total, 0.0, 0.0  # the part is this one voxel
        near = self._neighbourhoods.around(footprint, images) if images else None
        if self._sampler is None:
            resistance = (
                near.network(operator).resistance
                if near
                else DomainResistance(self._solver, operator.num_voxels, footprint)
            )
            return *network.match(total, resistance, escape), 0.0
        estimate = (
            self._sampler.neighbourhood(near, stream)
            if near
            else self._sampler.whole_domain(footprint, stream)
        )
        own, excess = network.match(total, estimate.resistance, escape)
        others = [network.bounded(each, own, escape=escape) for each in estimate.jackknife]
        return own, excess, float(np.std(others)) * math.sqrt(len(others) - 1)

    @cached_property
    def _solver(self) -> NeumannSolver:
        from urdme_rates.diffusion.solve import NeumannSolver

        return NeumannSolver(self._operator, solves=EXPECTED_SOLVES)

    def _check_calibratable(self, contact: Contact, footprint: Footprint) -> None:
        operator = self._operator
        if self._D == 0:
            raise CalibrationError("With D = 0 the molecule never finds this target.")
        if np.ptp(operator.parts[footprint.voxels]):
            raise CalibrationError(
                "One contact touches parts of the domain that are not connected. "
                "Give each part a contact of its own."
            )
        if contact.resistance is not None and operator.dimension == 1:
            raise CalibrationError(
                "In 1D the mesh resolves all diffusion: give surroundings='resolved'."
            )
        on_wall = np.isin(operator.voxels[footprint.voxels], self._mesh.boundary_voxels)
        if contact.surroundings == "wall" and not on_wall.all():
            raise CalibrationError(
                "A contact with surroundings='wall' touches voxels that are not on the wall. "
                "Choose among mesh.boundary_voxels, or give surroundings='open'."
            )


def _report_delay(delay: float) -> None:
    if delay > _WARN_ABOVE_DELAY:
        message = (
            "The mesh cannot make this target fast enough: even if its voxels react at once, the "
            f"mean binding time is {delay:.1%} too long. They are smaller than the target. Let "
            "the contact touch more voxels, or use a coarser mesh."
        )
        if delay > _REFUSE_ABOVE_DELAY:
            raise CalibrationError(message)
        warn(message)


def _contacts(target: Target, mesh: Mesh, D: float) -> list[Contact]:
    if not isinstance(target, Target) or isinstance(target, type):
        raise CalibrationError(
            "A target is an object with a method contacts(mesh, D), such as "
            f"ReactiveWall('membrane', kappa=1.0), not {target!r}."
        )
    given = target.contacts(mesh, D)
    contacts = list(given) if isinstance(given, Iterable) else [given]
    for contact in contacts:
        if not isinstance(contact, Contact):
            raise CalibrationError(
                f"{type(target).__name__}.contacts must give Contact objects, "
                f"not a {type(contact).__name__}."
            )
    return contacts


def _footprint(contact: Contact, place: IntArray) -> tuple[Footprint, float]:
    """Its voxels as numbered by `place` (-1 for none), and the share of its weight there."""
    voxels = np.atleast_1d(contact.voxels)
    if voxels.min() < 0 or voxels.max() >= len(place):
        raise CalibrationError(
            f"A contact's voxels must be from 0 to {len(place) - 1}, as numbered by the mesh "
            "that `contacts` is given."
        )
    weights = np.broadcast_to(np.asarray(contact.weights, dtype=float), voxels.shape)
    kept = (place[voxels] >= 0) & (weights > 0)
    distinct, repeats = np.unique(place[voxels[kept]], return_inverse=True)
    sums = np.bincount(repeats, weights[kept])
    share = 1.0 if kept.all() else float(sums.sum() / weights.sum())
    return Footprint(distinct, sums / sums.sum()), share
