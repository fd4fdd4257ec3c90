"""One label for each vertex, from either of PyURDME's two ways to mark subdomains."""

from __future__ import annotations

from typing import Any

import numpy as np

from urdme_rates.arrays import FloatArray, IntArray
from urdme_rates.compat.dolfin.marking import MeshFunction, SubDomain, covered
from urdme_rates.compat.dolfin.mesh import Mesh
from urdme_rates.compat.pyurdme.exceptions import ModelException
from urdme_rates.errors import Notice, warn


class Subdomains:
    """The marks, and the labels that come of them, which scripts may also write to."""

    def __init__(self) -> None:
        self._functions: list[MeshFunction] = []
        # A domain gives way to its vertices once they are known, so it need not be pickled.
        self._domains: dict[int, SubDomain | IntArray] = {}
        self._marked = np.ones(0)
        self._labels = np.ones(0)
        self._is_current = True

    def add(self, subdomain: Any, label: Any) -> None:
        if isinstance(subdomain, MeshFunction) and not self._domains:
            if any(function.dim() == subdomain.dim() for function in self._functions):
                raise ModelException(
                    f"There is already a mesh function of dimension {subdomain.dim()}. "
                    "Put all marks of one dimension in one function."
                )
            self._functions.append(subdomain)
        elif isinstance(subdomain, SubDomain) and not self._functions:
            if label is None or isinstance(label, str) or label != int(label) or label < 1:
                raise ModelException(
                    f"A SubDomain needs a whole subdomain_id of 1 or more, not {label!r}."
                )
            self._domains.pop(int(label), None)
            self._domains[int(label)] = subdomain
        else:
            raise ModelException(
                "add_subdomain takes mesh functions, or SubDomain objects with an id, and the two "
                f"styles cannot be mixed in one model. It was given a {type(subdomain).__name__}."
            )
        self._is_current = False

    def labels(self, mesh: Mesh) -> FloatArray:
        """(vertices,) the same array each time. New marks go on top of what was written to it."""
        if len(self._labels) != mesh.num_vertices():
            if any(isinstance(domain, np.ndarray) for domain in self._domains.values()):
                raise ModelException("The mesh was replaced after its subdomains had been marked.")
            self._marked, self._labels = np.ones((2, mesh.num_vertices()))
            self._is_current = False
        if not self._is_current:
            marked = self._from_functions(mesh) if self._functions else self._from_domains(mesh)
            changed = marked != self._marked
            self._labels[changed] = marked[changed]
            self._marked, self._is_current = marked, True
        return self._labels

    def _from_functions(self, mesh: Mesh) -> FloatArray:
        labels = np.ones(mesh.num_vertices())
        for function in self._functions:
            vertices, values = mesh.entities(function.dim())[0], function.array()
            if len(values) != len(vertices):
                raise ModelException("A subdomain's mesh function belongs to another mesh.")
            if function.dim() == 0:
                return values.astype(float)
            writers = np.flatnonzero(values)
            last_writer = np.full(len(labels), -1)
            np.maximum.at(last_writer, vertices[writers], writers[:, None])
            labels = np.where(last_writer >= 0, values[last_writer], labels)
        return labels

    def _from_domains(self, mesh: Mesh) -> FloatArray:
        labels = np.ones(mesh.num_vertices())
        dimension = mesh.topology().dim() - 1
        for label, domain in self._domains.items():
            if isinstance(domain, SubDomain):
                facets = mesh.entities(dimension)[0][covered(domain, mesh, dimension)]
                domain = self._domains[label] = np.unique(facets)
            labels[domain] = label
        for label in sorted(self._domains.keys() - set(labels.tolist())):
            warn(
                f"Subdomain {label} has no vertex: it holds no whole facet, or subdomains added "
                "later cover it.",
                Notice,
            )
        return labels


def as_labels(given: Any) -> list[int]:
    """A label or a list of them, as a list."""
    labels = np.ravel([] if given is None else list(given) if isinstance(given, set) else given)
    if labels.dtype.kind not in "iuf" or np.any(labels != np.round(labels)):
        raise ModelException(f"Subdomains are given by their whole-number ids, not as {given!r}.")
    return [int(label) for label in labels]
