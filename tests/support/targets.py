"""A target made of given contacts, and the examples' models of surface reactions."""

import importlib
import sys
from pathlib import Path
from unittest import mock

EXAMPLES = Path(__file__).parents[2] / "examples"


class Given:
    def __init__(self, *contacts):
        self._contacts = contacts

    def contacts(self, mesh, D):
        return self._contacts


def surface_cases():
    with mock.patch.object(sys, "path", [str(EXAMPLES), *sys.path]):
        return importlib.import_module("_surface_cases")
