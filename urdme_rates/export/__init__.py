"""Results and rates in the formats of other programs."""

from urdme_rates.export.rates import export_rates
from urdme_rates.export.results import to_xarray, write_csv, write_xdmf

__all__ = ["export_rates", "to_xarray", "write_csv", "write_xdmf"]
