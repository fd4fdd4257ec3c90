"""Pictures through matplotlib, which is an extra. Each function returns its Axes."""

from urdme_rates.plotting.fields import plot_field, plot_mesh
from urdme_rates.plotting.rates import plot_fit, plot_rates
from urdme_rates.plotting.results import plot_species, plot_totals

__all__ = ["plot_field", "plot_fit", "plot_mesh", "plot_rates", "plot_species", "plot_totals"]
