"""Linear programs written in PuLP, and solved by HiGHS for one set of limits after another."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from planners.laws import Floats
from planners.problem import PlanningError
from planners.solvers import highs, is_optimal

MOST_VARIABLES = 40_000


class Optimum(NamedTuple):
    value: float
    levels: Floats  # of the variables
    prices: Floats  # of the constraints: what one more unit of each limit would add


class Program:
    """A maximisation whose first constraints are upper limits that change from solve to solve.

    Building it costs more than solving it, so it is kept. It holds no solver, and so no trace
    of earlier solves: the same limits always give the same answer.
    """

    def __init__(self, problem: Any, variables: Sequence[Any]) -> None:
        import pulp

        builder = pulp.HiGHS(msg=False)
        builder.createAndConfigureSolver(problem)
        builder.buildSolverModel(problem)
        self._model = problem.solverModel.getLp()
        self._columns = np.array([variable.index for variable in variables], dtype=int)

    def optima(self, limits: Iterable[Floats]) -> Iterator[Optimum]:
        """Each solve starts from the one before."""
        solver = highs(presolve="off")  # it takes longer than these solves
        solver.passModel(self._model)
        before: Floats | None = None
        for upper in limits:
            changed = range(len(upper)) if before is None else np.flatnonzero(upper != before)
            for row in changed:
                solver.changeRowBounds(row, -np.inf, upper[row])
            before = upper
            solver.run()
            if not is_optimal(solver):
                raise PlanningError(
                    "the linear program has no optimum; look for an absurd quantity or price, "
                    'or use policy = "dp"'
                )
            solution = solver.getSolution()
            levels = np.array(solution.col_value)[self._columns]
            yield Optimum(-solver.getObjectiveValue(), levels, -np.array(solution.row_dual))

    def optimum(self, limits: Floats) -> Optimum:
        return next(self.optima([limits]))
