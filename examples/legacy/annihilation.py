"""A and B enter at opposite ends of an mshr cylinder and destroy each other where they meet.

urdme-rates run examples/legacy/annihilation.py [--rates local]
"""

import sys

import dolfin
import mshr
import numpy
import pyurdme

HALF_LENGTH, INFLUX = 5.0, 100.0


class End(dolfin.SubDomain):
    def __init__(self, position):
        self.position = position

    def inside(self, x, on_boundary):
        return on_boundary and dolfin.near(x[0], self.position)


class Annihilation(pyurdme.URDMEModel):
    def __init__(self, end_time=200):
        pyurdme.URDMEModel.__init__(self, "annihilation")
        A, B = self.add_species([pyurdme.Species(name, diffusion_constant=0.1) for name in "AB"])
        shape = mshr.Cylinder(
            dolfin.Point(-HALF_LENGTH, 0, 0), dolfin.Point(HALF_LENGTH, 0, 0), 1, 1
        )
        self.mesh = pyurdme.URDMEMesh(mesh=mshr.generate_mesh(shape, 32))
        self.add_subdomain(End(-HALF_LENGTH), 2)
        self.add_subdomain(End(HALF_LENGTH), 3)

        voxels = self.get_solver_datastructure()
        for species, label in ((A, 2), (B, 3)):
            volume = voxels["vol"][voxels["sd"] == label].sum()
            source = self.add_parameter(pyurdme.Parameter(f"source_{species}", INFLUX / volume))
            self.add_reaction(
                pyurdme.Reaction(products={species: 1}, rate=source, restrict_to=label)
            )
        loss = self.add_parameter(pyurdme.Parameter("k", 0.02))
        self.add_reaction(pyurdme.Reaction("annihilate", {A: 1, B: 1}, None, rate=loss))
        self.timespan(numpy.linspace(0, end_time, 101))


if __name__ == "__main__":
    model = Annihilation(end_time=5 if "--quick" in sys.argv else 200)
    result = pyurdme.urdme(model, seed=1)
    for name in "AB":
        counts = result.get_species(name, -1)
        centre = numpy.average(model.mesh.coordinates()[:, 0], weights=counts)
        print(f"{counts.sum():.0f} {name}, centred on x = {centre:.2f}")
