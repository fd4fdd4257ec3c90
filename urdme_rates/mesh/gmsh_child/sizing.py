"""Find the spacing at which a mesher gives a requested number of vertices."""

import math
from collections.abc import Callable

# Gmsh's vertices in a cube of side one spacing: inside, and extra on the wall.
DENSITIES = {2: (1.155, 0.5), 3: (0.70, 0.72)}
_SMALL = 4000  # meshes up to this size cost almost nothing


def find_spacing(
    count_vertices: Callable[[float], int], target: int, dimension: int, volume: float, wall: float
) -> None:
    """Call `count_vertices(spacing)` until it gives about `target`; the last call is the best.

    The count follows (a + b h + c h^2) / h^d, for the inside, the wall, and its edges and
    curvature. One coarse trial gives c, so that a large mesh is normally made once.
    """
    inside, on_wall = DENSITIES[dimension]
    a, b, c = inside * volume, on_wall * wall, 0.0

    def predict(spacing: float) -> float:
        return (a + b * spacing + c * spacing**2) / spacing**dimension

    def solve(count: float) -> float:
        spacing = (a / count) ** (1 / dimension)
        for _ in range(60):
            spacing *= min(predict(spacing) / count, 1.5) ** (1 / dimension)
        return spacing

    if target > 2 * _SMALL:
        spacing = solve(_SMALL)
        c = max(count_vertices(spacing) - predict(spacing), 0) * spacing ** (dimension - 2)

    tolerance, attempts = (0.01, 10) if target <= _SMALL else (0.03, 3)
    misses: dict[float, float] = {}
    aim = float(target)
    for attempt in range(attempts):
        spacing = solve(aim)
        misses[spacing] = math.log(count_vertices(spacing) / target)
        if abs(misses[spacing]) <= tolerance:
            return
        # Counts move in steps, so later corrections are damped, lest they cycle.
        aim *= math.exp(-misses[spacing] * 0.8 ** max(attempt - 1, 0))
    best = min(misses, key=lambda each: abs(misses[each]))
    if best != spacing:
        count_vertices(best)
