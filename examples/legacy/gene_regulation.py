"""A protein represses its own gene, whose promoter sits still in one voxel of the nucleus.

    urdme-rates run examples/legacy/gene_regulation.py [-- --mesh cell.msh]

Micrometres and minutes. The nucleus has radius 3 about the origin, as in PyURDME's cell.msh.
"""

import argparse

import dolfin
import numpy
import pyurdme

import urdme_rates

CYTOPLASM, NUCLEUS, PROMOTER = 1, 2, 3


class Nucleus(dolfin.SubDomain):
    def inside(self, x, on_boundary):
        return dolfin.between(numpy.dot(x, x), (0, 3.001**2))


class GeneRegulation(pyurdme.URDMEModel):
    def __init__(self, mesh_file=None, end_time=1200):
        pyurdme.URDMEModel.__init__(self, name="gene_regulation")
        self.mesh = pyurdme.URDMEMesh(mesh_file or urdme_rates.generate.nested_balls(7.5, 3))
        self.add_subdomain(Nucleus(), NUCLEUS)
        self.sd[self.mesh.closest_vertex([0, 0, 0])] = PROMOTER

        free, bound = (pyurdme.Species(name, 0.0) for name in ("free", "bound"))
        mRNA, protein = (pyurdme.Species(name, 0.6) for name in ("mRNA", "protein"))
        self.add_species([free, bound, mRNA, protein])
        self.restrict(free, [PROMOTER])
        self.restrict(bound, [PROMOTER])

        steps = [
            ("repress", {free: 1, protein: 1}, {bound: 1}, 1.0, PROMOTER),
            ("relieve", {bound: 1}, {free: 1, protein: 1}, 0.1, PROMOTER),
            ("leak", {bound: 1}, {bound: 1, mRNA: 1}, "k_transcribe/30", PROMOTER),
            ("transcribe", {free: 1}, {free: 1, mRNA: 1}, 3.0, PROMOTER),
            ("translate", {mRNA: 1}, {mRNA: 1, protein: 1}, 1.0, CYTOPLASM),
            ("lose_mRNA", {mRNA: 1}, {}, 0.015, None),
            ("lose_protein", {protein: 1}, {}, 0.043, None),
        ]
        for name, reactants, products, constant, where in steps:
            rate = pyurdme.Parameter(f"k_{name}", constant)
            self.add_parameter(rate)
            self.add_reaction(
                pyurdme.Reaction(name, reactants, products, rate=rate, restrict_to=where)
            )

        self.set_initial_condition_scatter({free: 1})
        self.set_initial_condition_scatter({mRNA: 10}, [NUCLEUS])
        self.set_initial_condition_scatter({protein: 60}, [CYTOPLASM])
        self.timespan(range(end_time + 1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mesh", help="PyURDME's cell.msh; by default a generated cell")
    parser.add_argument("--quick", action="store_true", help="20 minutes of cell time")
    options = parser.parse_args()

    numpy.random.seed(1)
    result = GeneRegulation(options.mesh, end_time=20 if options.quick else 1200).run(seed=1)
    for name in ("bound", "mRNA", "protein"):
        print(f"Mean {name}: {result.totals(name).mean():.4g}")
