"""A Pyomo model as a job."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ...core.options import Options
from ...core.result import Result
from ...frontends.pyomo.conclusions import concluded
from ...frontends.pyomo.equilibrium import Equilibrium, has_conditions, translate_equilibrium
from ...frontends.pyomo.solution import Loader
from ...frontends.pyomo.translation import Translation
from ...frontends.pyomo.translator import translate
from ...solver import solve
from .tasks import Job


def pyomo_job(model: Any) -> Job:
    """Translate a model here, with the values that its parameters have now."""
    translation = translate_equilibrium(model) if has_conditions(model) else translate(model)
    return Job(translation.program, partial(_load, model, translation))


def _load(model: Any, translation: Translation | Equilibrium, found: Result) -> Result:
    # A search's gap says nothing of how well its point meets the constraints.
    errors = found.residuals[:1] if found.form == "integer" else found.residuals
    tol = max(Options.tol, *errors)
    if isinstance(translation, Equilibrium):
        first = translation.program
        result = translation.solve(lambda lcp: found if lcp is first else solve(lcp), tol)
    else:
        result = concluded(translation, found, solve, tol)
    loader = Loader(model, translation, result)
    if loader.get_number_of_solutions():
        loader.load_solution()
    if isinstance(translation, Equilibrium):
        return result
    objective, bound = map(translation.objective_value, (result.objective, result.bound))
    return replace(result, objective=objective, bound=bound)
