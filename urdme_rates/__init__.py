"""Accurate spatial stochastic simulation (RDME) on unstructured meshes."""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that importing the package costs nothing.
_HOMES = {
    "mesh": "Mesh generate",
    "diffusion": "JumpOperator jump_operator",
    "calibration": "RateTable calibrate hitting_times",
    "calibration.targets": "Contact ReactiveDisc ReactiveWall Target TargetRates calibrate_target",
    "model": "DataFunction Parameter Reaction Species",
    "simulation": "Model RateReport RateRule Result Trajectory VoxelRates",
    "export": "export_rates",
    "errors": (
        "AccuracyWarning CalibrationError LimitError MeshError MissingDependencyError "
        "ModelError Notice SimulationError StorageError UrdmeRatesError"
    ),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
_SUBMODULES = ("calibration", "compat", "diffusion", "export", "limits", "mesh", "plotting")

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = f"{__name__}.{_HOME_OF[name]}"
    if name == "generate":
        return importlib.import_module(f"{home}.{name}")
    return getattr(importlib.import_module(home), name)


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES]
