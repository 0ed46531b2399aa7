"""Points spread evenly over the unit cube, as (points, dimensions) arrays. See docs/sampling.md."""

from sova.evaluators.point_sets.good_points import cyclotomic_points, to_simplex
from sova.evaluators.point_sets.lattices import generating_vector, lattice, normal_scores, shifted_lattice
from sova.evaluators.point_sets.uniformity import discrepancy

__all__ = [
    "cyclotomic_points",
    "discrepancy",
    "generating_vector",
    "lattice",
    "normal_scores",
    "shifted_lattice",
    "to_simplex",
]
