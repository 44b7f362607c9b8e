"""The value of a parameter at which β reaches a target."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

from scipy import optimize

from fem.errors import AnalysisError, InputError, require_finite
from stochastic.reliability.first_order import FormResult, form
from stochastic.reliability.problem import Problem
from stochastic.reliability.sensitivity import changed, parameters_of, require_parameter
from stochastic.tables import Table, Tabular


@dataclass(frozen=True, eq=False)
class Design(Tabular):
    """What `design` finds."""

    parameter: str
    value: float
    problem: Problem
    """With the value found."""
    form: FormResult

    def _tables(self) -> list[Table]:
        return [Table("Design", (), [(self.parameter, self.value)]), *self.form._tables()]


def design(problem: Problem, parameter: str, *, beta: float, starts: int = 1) -> Design:
    """Change one parameter, "name.mean" or "name.std" until FORM gives the target `beta`."""
    values = parameters_of(problem)
    require_parameter(values, parameter)
    require_finite("design", beta=beta)

    @functools.cache
    def analysed(value: float) -> FormResult:
        return form(changed(problem, parameter, value), starts=starts)

    def excess(value: float) -> float:
        return analysed(value).beta - beta

    ends = _bracket(excess, values[parameter])
    value = ends[0]
    if ends[0] != ends[1]:
        value = optimize.brentq(excess, *ends, xtol=1e-7 * abs(ends[1] - ends[0]))
    if abs(excess(value)) > max(2e-3, problem.step):
        raise AnalysisError(
            f"No value of {parameter} was found that gives β = {beta:g}. The nearest was "
            f"β = {analysed(value).beta:.4g} at {value:.6g}. Change another parameter, or start "
            "from another value."
        )
    return Design(parameter, value, changed(problem, parameter, value), analysed(value))


def _bracket(excess: Callable[[float], float], value: float) -> tuple[float, float]:
    """Two values with the target between them, by secant steps; or the best value twice."""
    step = 0.01 * (abs(value) or 1.0)
    now, turned = excess(value), False
    for _ in range(40):
        try:
            then = excess(value + step)
        except (InputError, AnalysisError):
            step /= 4  # The step went where the problem has no meaning, such as to a std below 0.
            continue
        if then * now <= 0:
            return value, value + step
        if abs(then) < abs(now):
            # Aim a little past the target, so that it gets enclosed.
            growth = min(1.2 * then / (now - then), max(4, 0.5 * abs(value / step)))
            value, now, step, turned = value + step, then, step * growth, False
        elif turned and then == now:
            break
        else:
            step, turned = (step / -2 if turned else -step), True
    return value, value
