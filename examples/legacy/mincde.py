"""MinD and MinE oscillate from pole to pole in E. coli (Huang, Meir and Wingreen's scheme).

    urdme-rates run examples/legacy/mincde.py [--rates local] [-- --mesh coli.xml]

SI units. Without --mesh, the cell is a generated capsule with the size of PyURDME's coli.xml.
"""

import argparse

import dolfin
import numpy
import pyurdme

import urdme_rates

CYTOSOL, MEMBRANE = 1, 2
SETTLED = 200  # s


class Wall(dolfin.SubDomain):
    def inside(self, x, on_boundary):
        return on_boundary


class VoxelSize(pyurdme.URDMEDataFunction):
    def __init__(self, mesh):
        pyurdme.URDMEDataFunction.__init__(self, name="h")
        self.mesh, self.sizes = mesh, mesh.get_mesh_size()

    def map(self, x):
        return self.sizes[self.mesh.closest_vertex(x)]


class MinCDE(pyurdme.URDMEModel):
    def __init__(self, mesh_file=None, end_time=500):
        pyurdme.URDMEModel.__init__(self, "mincde")
        if mesh_file:
            self.mesh = pyurdme.URDMEMesh.read_dolfin_mesh(mesh_file)
        else:
            self.mesh = pyurdme.URDMEMesh(urdme_rates.generate.capsule(0.25e-6, 2.5e-6))

        walls = dolfin.FacetFunction("size_t", self.mesh)
        walls.set_all(0)
        Wall().mark(walls, MEMBRANE)
        self.add_subdomain(walls)
        self.add_data_function(VoxelSize(self.mesh))

        D_adp, D_atp, E = (pyurdme.Species(name, 2.5e-12) for name in ("D_adp", "D_atp", "E"))
        D_m, DE = (pyurdme.Species(name, 1e-14, dimension=2) for name in ("D_m", "DE"))
        self.add_species([D_adp, D_atp, E, D_m, DE])
        self.restrict(D_m, [MEMBRANE])
        self.restrict(DE, [MEMBRANE])

        attach = pyurdme.Parameter("k_attach", 2.5e-8)
        recruit = pyurdme.Parameter("k_recruit", 1.6e-21)
        capture = pyurdme.Parameter("k_capture", 9.3e-20)
        release = pyurdme.Parameter("k_release", 0.7)
        exchange = pyurdme.Parameter("k_exchange", 1.0)
        self.add_parameter([attach, recruit, capture, release, exchange])
        self.add_reaction(
            [
                pyurdme.Reaction(
                    "attach", {D_atp: 1}, {D_m: 1}, "k_attach*D_atp/h", restrict_to=[MEMBRANE]
                ),
                pyurdme.Reaction("recruit", {D_atp: 1, D_m: 1}, {D_m: 2}, rate=recruit),
                pyurdme.Reaction("recruit_by_DE", {D_atp: 1, DE: 1}, {D_m: 1, DE: 1}, rate=recruit),
                pyurdme.Reaction("capture", {D_m: 1, E: 1}, {DE: 1}, rate=capture),
                pyurdme.Reaction("release", {DE: 1}, {D_adp: 1, E: 1}, rate=release),
                pyurdme.Reaction("exchange", {D_adp: 1}, {D_atp: 1}, rate=exchange),
            ]
        )
        self.set_initial_condition_scatter({D_adp: 4500, E: 1575})
        self.timespan(range(end_time + 1))


def polarity(result):
    """(times,) membrane-bound MinD in one half of the cell, less that in the other."""
    points = result.model.mesh.coordinates()
    along = points[:, numpy.ptp(points, axis=0).argmax()]
    return result.get_species("D_m") @ numpy.sign(along - (along.min() + along.max()) / 2)


def period(signal):
    """In samples, at the spectrum's peak. Padding resolves it between the record's harmonics."""
    power = numpy.abs(numpy.fft.rfft(signal - signal.mean(), 64 * len(signal)))
    return 64 * len(signal) / power.argmax()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--mesh", help="PyURDME's coli.xml, or another mesh in metres")
    parser.add_argument("--trajectories", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="two seconds of cell time")
    options = parser.parse_args()

    numpy.random.seed(1)
    model = MinCDE(options.mesh, end_time=2 if options.quick else 500)
    results = model.run(options.trajectories, seed=1)
    for result in results if isinstance(results, list) else [results]:
        bound = result.totals("D_m") + result.totals("DE")
        if options.quick:
            print(f"MinD on the membrane after 2 s: {bound[-1]}")
        else:
            swing = polarity(result)[SETTLED:]
            print(
                f"Period {period(swing):.1f} s; polarity {swing.std():.0f} rms; "
                f"MinD on the membrane {bound[SETTLED:].mean():.0f}"
            )
