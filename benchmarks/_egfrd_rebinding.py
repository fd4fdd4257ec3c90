"""Print the CPU seconds of one eGFRD trajectory of the rebinding example.

Needs only ecell4-base, so it can run in another Python. Arguments: trajectories, then the end
time, molecules, radius, D, splitting rate and k_a.
"""

import sys
import time

from ecell4_base import core, egfrd


def main() -> None:
    trajectories, end, molecules, radius, diffusion, k_split, k_a = map(float, sys.argv[1:])
    model = core.NetworkModel()
    species = [core.Species(name, radius, diffusion) for name in ("S1", "S11", "S12", "S2")]
    for each in species:
        model.add_species_attribute(each)
    model.add_reaction_rule(core.create_unbinding_reaction_rule(*species[:3], k_split))
    model.add_reaction_rule(core.create_binding_reaction_rule(*species[1:], k_a))
    start = time.process_time()
    for seed in range(1, int(trajectories) + 1):
        generator = core.GSLRandomNumberGenerator()
        generator.seed(seed)
        world = egfrd.World(core.Real3(1, 1, 1), core.Integer3(4, 4, 4), generator)
        world.bind_to(model)
        world.add_molecules(species[0], int(molecules))
        simulator = egfrd.Simulator(world, model)
        simulator.initialize()
        for output in range(1, 201):
            while simulator.step(end * output / 200):
                pass
    print((time.process_time() - start) / trajectories)


if __name__ == "__main__":
    main()
