"""A kind of molecule."""

from __future__ import annotations

from collections.abc import Iterable

from urdme_rates.errors import ModelError
from urdme_rates.model.checks import checked_labels, checked_name
from urdme_rates.model.parameters import Quantity, checked_quantity


class Species:
    """A kind of molecule, and where it may be.

    diffusion_constant: length^2/s; 0 for a molecule that stays put.
    reaction_radius: length; a pair reacts at the sum of its two radii.
    region: a cell tag of the mesh. The species diffuses in those cells only.
    surface: a facet tag, or "boundary". It diffuses on that surface, and its voxels are areas.
    restrict_to: subdomain labels. It jumps only between voxels that have one of them.
    """

    def __init__(
        self,
        name: str,
        diffusion_constant: Quantity | None = None,
        reaction_radius: Quantity | None = None,
        *,
        region: int | str | None = None,
        surface: int | str | None = None,
        restrict_to: int | Iterable[int] | None = None,
    ) -> None:
        self.name = checked_name(name, "species")
        owner = f"Species {name!r}"
        if diffusion_constant is None:
            raise ModelError(
                f"{owner} has no diffusion constant. Give diffusion_constant=, "
                "with 0 if it does not move."
            )
        if region is not None and surface is not None:
            raise ModelError(f"{owner} has both a region and a surface. Make it two species.")
        self.diffusion_constant = checked_quantity(
            diffusion_constant, f"{owner}: the diffusion constant"
        )
        self.reaction_radius = reaction_radius
        if reaction_radius is not None:
            checked_quantity(reaction_radius, f"{owner}: the reaction radius")
        self.region = region
        self.surface = surface
        self.restrict_to = checked_labels(restrict_to, owner)

    def __repr__(self) -> str:
        return f"Species({self.name!r}, diffusion_constant={self.diffusion_constant!r})"


def name_of(species: Species | str) -> str:
    name = species if isinstance(species, str) else getattr(species, "name", None)
    if not isinstance(name, str):
        raise ModelError(f"Expected a Species or its name, not {species!r}.")
    return name
