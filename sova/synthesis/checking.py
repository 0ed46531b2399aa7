"""No allocation is shown until an evaluator, and the exact response, agree that it meets the requirements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sova.arrays import Array
from sova.errors import InfeasibleError, listed
from sova.evaluators.analysis import Analysis
from sova.evaluators.analyzing import analyze
from sova.synthesis.allocation import Allocation, FrontierPoint
from sova.synthesis.allotting import allocation_of, revised, usage
from sova.synthesis.costing import total_cost
from sova.synthesis.problem import Problem, Solution

Solver = Callable[[Problem], Solution | Array]

_ROUNDS = 30
_LOOSER = 1.1
_WORK = 3e5


def checked(problem: Problem, solver: Solver, *, effort: float = 1, frontier: Sequence[float] = ()) -> Allocation:
    """Solve, check, and solve again with less room wherever the check fails.

    `solver` returns widths or a `Solution`. It is also run with each binding requirement looser, as far as the size
    of the problem and its `effort` (1 for filling; infinite for never) allow, and at each scale of the `frontier`.
    """
    problem, solution, analysis = _settled(problem, solver)
    result = _with_buys(allocation_of(problem, solution, analysis), problem, solver, solution.widths, effort)
    return replace(result, frontier=tuple(FrontierPoint(s, _cost_at(problem, solver, s)) for s in frontier))


def _solved(problem: Problem, solver: Solver) -> Solution:
    found = solver(problem)
    return found if isinstance(found, Solution) else Solution(found)


def _settled(problem: Problem, solver: Solver) -> tuple[Problem, Solution, Analysis]:
    for _ in range(_ROUNDS):
        solution = _solved(problem, solver)
        analysis = analyze(revised(problem, solution), problem.stack)
        fractions = usage(analysis.model, analysis.characteristics)
        if (fractions <= 1 + 1e-7).all():
            return problem, solution, analysis
        problem = problem.with_room(
            problem.rows.room / np.where(fractions > 1, fractions * 1.001, 1)[problem.rows.owners]
        )
    raise InfeasibleError(f"{listed(np.array(problem.model.characteristic_names)[fractions > 1])}: not met")


def _with_buys(result: Allocation, problem: Problem, solver: Solver, widths: Array, effort: float) -> Allocation:
    """Solve again with each binding requirement looser."""
    model, rows, budgets = problem.model, problem.rows, dict(result.requirements)
    names = [name for name, budget in budgets.items() if budget.binding]
    for name in names[: int(_WORK / (effort * max(rows.linear.size, 1)))]:
        looser = problem.with_room(np.where(rows.owners == model.characteristic_index(name), _LOOSER, 1) * rows.room)
        ratios = np.divide(_solved(looser, solver).widths, widths, out=np.ones(len(widths)), where=widths > 0)
        wider = [j for j in np.argsort(-ratios, kind="stable") if ratios[j] > 1 + 1e-4]
        budgets[name] = replace(budgets[name], buys={model.source_names[j]: float(ratios[j]) for j in wider})
    return replace(result, requirements=budgets)


def _cost_at(problem: Problem, solver: Solver, scale: float) -> float | None:
    try:
        solution = _solved(problem.with_room(scale * problem.rows.room), solver)
    except InfeasibleError:
        return None
    return total_cost(revised(problem, solution).sources) if solution.cost is None else solution.cost
