"""Receptors on a periodic ring are switched on by a signal that peaks where its ends meet.

urdme-rates run examples/legacy/ring.py
"""

import math

import numpy
import pyurdme


class Signal(pyurdme.URDMEDataFunction):
    def map(self, x):
        return 1 + math.cos(x[0])


class Ring(pyurdme.URDMEModel):
    def __init__(self):
        pyurdme.URDMEModel.__init__(self, "ring")
        self.mesh = pyurdme.URDMEMesh.generate_interval_mesh(48, 0, 2 * math.pi, periodic=True)
        idle, active = pyurdme.Species("idle", 0.2), pyurdme.Species("active", 0.05)
        self.add_species([idle, active])
        self.add_data_function(Signal(name="signal"))
        k_off = pyurdme.Parameter("k_off", "k_on/2")
        self.add_parameter([k_off, pyurdme.Parameter("k_on", 1.0)])
        self.add_reaction(pyurdme.Reaction("on", {idle: 1}, {active: 1}, "k_on*signal*idle"))
        self.add_reaction(pyurdme.Reaction("off", {active: 1}, {idle: 1}, rate=k_off))
        self.set_initial_condition_place_near({idle: 5000}, point=0.5)
        self.timespan(numpy.linspace(0, 10, 11))


if __name__ == "__main__":
    result = Ring().run(seed=1)
    print("Active receptors round the ring:", *result.get_species("active", -1)[::6].astype(int))
