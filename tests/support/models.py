"""Short ways to build small models."""

import functools

import numpy as np

import urdme_rates as ur

RADIUS = 2.5e-3
SIGMA = 2 * RADIUS


@functools.cache
def uneven_mesh(dimension=3, cells=4):
    """A unit square or cube whose voxels differ in size."""
    grid = ur.generate.grid((cells,) * dimension)
    return ur.Mesh(grid.points**1.3, grid.cells)


def reaction(equation, rate=None, **options):
    """From text such as "A + A -> B", which is also its name."""
    sides = [side.replace("+", " ").split() for side in equation.split("->")]
    return ur.Reaction(equation, *sides, rate, **options)


def model_of(reactions, *, mesh=None, radius=RADIUS, species=(), **options):
    """Species not given in `species` get D = 1 and `radius`."""
    model = ur.Model(mesh=uneven_mesh() if mesh is None else mesh, **options)
    model.add_species(species)
    names = {name for each in reactions for name in (*each.reactants, *each.products)}
    model.add_species([ur.Species(name, 1.0, radius) for name in sorted(names - {*model.species})])
    model.add_reaction(reactions)
    model.timespan(np.linspace(0, 0.1, 4))
    return model


def binding_model(**options):
    """A + B <-> C from 20 scattered pairs, slow enough that k_CK / V gives no warning."""
    model = model_of([reaction("A + B -> C", 0.05), reaction("C -> A + B", 1.0)], **options)
    model.set_initial_condition_scatter({"A": 20, "B": 20})
    return model


def summed_rates(voxel_rates):
    """The rates (voxels,) of all channels, summed by their equation."""
    summed = {}
    for channel in voxel_rates.channels:
        sides = (channel.reactants, channel.products)
        key = " -> ".join(" + ".join(voxel_rates.species[i] for i in side) for side in sides)
        summed[key] = summed.get(key, 0) + channel.rates
    return summed
