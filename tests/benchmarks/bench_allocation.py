"""Allocation: beside SciPy's SLSQP on a large stack, and on the long line."""

import re
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import sova
from tests.benchmarks.measuring import Row, run_python
from tests.support import path_of, stack

SOURCES, REQUIREMENTS, CHAIN = 300, 100, 15


def run():
    with threadpool_limits(1):
        yield against_slsqp()
    with tempfile.TemporaryDirectory() as folder:
        costed = Path(folder) / "costed.toml"
        costed.write_text(with_costs(path_of("long-line").read_text()))
        for method, file in (("balanced", path_of("long-line")), ("min-cost", costed)):
            seconds, megabytes = run_python("-m", "sova", "allocate", file, "--method", method, "--json")
            ours = f"{seconds:.1f} s, {megabytes:.0f} MB"
            yield Row(f"`sova allocate` on the long line, {method}", ours, "", "", "under 30 s", seconds < 30)


def best_cpu_seconds(call, repeats):
    return min(timeit.repeat(call, timer=time.process_time, number=1, repeat=repeats))


def with_costs(text):
    """Each source costs 1 as it is."""

    def costed(match):
        return f'{match[0]}, cost = {{ model = "reciprocal-squared", a = {(6 * float(match[1])) ** 2} }}'

    return re.sub(r"\bsigma = ([0-9.e-]+)", costed, text)


def against_slsqp():
    """sova's time is for the whole of `allocate`, with its checks; SLSQP's is for the solve alone."""
    random = np.random.default_rng(0)
    matrix = np.zeros((REQUIREMENTS, SOURCES))
    for i, row in enumerate(matrix):
        row[random.choice(SOURCES, CHAIN, replace=False)] = random.uniform(0.3, 2, CHAIN)
        row[i::REQUIREMENTS] = 1.0
    prices, limits = 1e-3 * 10 ** random.uniform(-1, 1, SOURCES), random.uniform(0.1, 0.4, REQUIREMENTS)
    model = stack(
        {
            f"y{i}": {"formula": " + ".join(f"{row[j]} * x{j}" for j in np.flatnonzero(row)), "tolerance": limit}
            for i, (row, limit) in enumerate(zip(matrix, limits.tolist(), strict=True))
        },
        {
            f"x{j}": {"nominal": 10, "cost": {"model": "reciprocal-squared", "a": a}}
            for j, a in enumerate(prices.tolist())
        },
    )
    ours, cost = best_cpu_seconds(lambda: sova.allocate(model), 10), sova.allocate(model).cost

    found = []
    theirs = best_cpu_seconds(lambda: found.append(slsqp((matrix / limits[:, None]) ** 2, prices)), 2)
    return Row(
        f"Least cost of {SOURCES} sources under {REQUIREMENTS} requirements",
        f"{1e3 * ours:.0f} ms, cost {cost:.7g}",
        f"SLSQP with analytic gradients: {1e3 * theirs:.0f} ms, cost {found[0]:.7g}",
        f"{theirs / ours:.0f} times faster",
        "20 times, at no higher cost",
        theirs >= 20 * ours and cost <= found[0] * (1 + 1e-9),
    )


def slsqp(rows, prices):
    """The cost that SLSQP reaches, from a feasible start. Of the scalings that were tried, this is its quickest."""
    unit = 1 / np.sqrt(rows.sum(axis=1).max())
    rows, weights = rows * unit**2, 1e3 * prices / prices.sum()
    found = minimize(
        lambda x: weights @ x**-2,
        np.ones(SOURCES),
        jac=lambda x: -2 * weights * x**-3,
        method="SLSQP",
        bounds=[(1e-3, None)] * SOURCES,
        constraints={"type": "ineq", "fun": lambda x: 1 - rows @ x**2, "jac": lambda x: -2 * rows * x},
        options={"maxiter": 1000, "ftol": 1e-6},
    )
    feasible = found.x / np.sqrt((rows @ found.x**2).max())
    return float(prices @ (unit * feasible) ** -2)
