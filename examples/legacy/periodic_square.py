"""Seeds spread from near a corner of a periodic square of side 5, and take root in free soil.

urdme-rates run examples/legacy/periodic_square.py
"""

import numpy
import pyurdme


class Meadow(pyurdme.URDMEModel):
    def __init__(self):
        pyurdme.URDMEModel.__init__(self, "meadow")
        self.mesh = pyurdme.URDMEMesh.generate_square_mesh(L=5, nx=25, ny=25, periodic=True)
        soil, plant = pyurdme.Species("soil", 0.0), pyurdme.Species("plant", 0.0)
        seed = pyurdme.Species("seed", 0.25)
        self.add_species([soil, plant, seed])
        k = self.add_parameter(pyurdme.Parameter("k", 1.0))
        self.add_reaction(
            [
                pyurdme.Reaction("shed", {plant: 1}, {plant: 1, seed: 1}, rate=k),
                pyurdme.Reaction("rot", {seed: 1}, {}, rate=k),
                pyurdme.Reaction(
                    "root", {seed: 1, soil: 1}, {plant: 1}, "0.01*seed*soil*exp(-plant/10.0)/vol"
                ),
            ]
        )
        self.set_initial_condition_distribute_uniformly({soil: 10})
        self.set_initial_condition_place_near({soil: 0, plant: 10}, point=[0.2, 0.2])
        self.timespan(numpy.linspace(0, 10, 21))


if __name__ == "__main__":
    model = Meadow()
    result = model.run(seed=1)
    beyond = (model.mesh.coordinates() > 4).all(axis=1) & (model.mesh.coordinates() < 5).all(axis=1)
    print(f"Plants: {result.totals('plant')[-1]}")
    print(f"In the opposite corner: {result.get_species('plant', -1)[beyond].sum():.0f}")
