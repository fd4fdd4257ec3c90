"""The legacy modules, and a small model, for the tests of urdme_rates.compat."""

import runpy
from pathlib import Path

from urdme_rates import compat
from urdme_rates.compat import pyurdme

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "legacy"


def example(name):
    """The global names of one of the legacy example files, imported and not run."""
    compat.install()
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def small_model(mesh=None, times=(0, 1), **diffusion):
    """Species by keyword, with their diffusion constants, by default on five vertices in a row."""
    model = pyurdme.URDMEModel("small")
    model.mesh = mesh or pyurdme.URDMEMesh.generate_unit_interval_mesh(4)
    model.add_species([pyurdme.Species(name, constant) for name, constant in diffusion.items()])
    model.timespan(times)
    return model


def react(model, name, reactants, products, rate, **options):
    """Add a mass-action reaction with its own parameter."""
    parameter = model.add_parameter(pyurdme.Parameter(f"k_{name}", rate))
    model.add_reaction(pyurdme.Reaction(name, reactants, products, rate=parameter, **options))
