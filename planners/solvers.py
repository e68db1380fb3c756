"""HiGHS, loaded on first use: a connector imports the planners, but never solves."""

from typing import Any


def highs(**options: object) -> Any:
    import highspy

    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def is_optimal(solver: Any) -> bool:
    return bool(solver.getModelStatus().name == "kOptimal")
