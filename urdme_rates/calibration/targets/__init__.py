"""Places that molecules react with: walls, discs, and whatever else follows `Target`."""

from urdme_rates.calibration.targets.calibrate import TargetRates, calibrate_target
from urdme_rates.calibration.targets.protocol import Contact, Target
from urdme_rates.calibration.targets.shapes import ReactiveDisc, ReactiveWall

__all__ = ["Contact", "ReactiveDisc", "ReactiveWall", "Target", "TargetRates", "calibrate_target"]
