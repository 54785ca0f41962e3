"""A problem's rules as text, for `compile --to ir`."""

from collections.abc import Iterator

from stationlang.ir.conditions import (
    AllOf,
    AnyOf,
    Formula,
    Largest,
    Linear,
    NotPositive,
    Quantity,
    Takes,
    Time,
    Truth,
)
from stationlang.ir.grounding import Grounding
from stationlang.ir.problem import Problem
from stationlang.ir.prospects import open_prospects


def rule_lines(problem: Problem) -> Iterator[str]:
    """A plan's come with their conditions. A recovery's depend on how late its trains can get."""
    if not problem.rules:
        return
    grounding, heading = Grounding(problem, open_prospects(problem)), ""
    for rule in problem.rules_in_force:
        is_term = rule.term and rule.cost is None
        before, heading = heading, f"term {rule.name} =" if is_term else f"rule {rule.name}"
        if not is_term or heading != before:
            yield from ("", f"{heading} {rule.text}")
        for _, condition in grounding.conditions(rule) if problem.planning else ():
            who = f"{', '.join(condition.labels)}: " if condition.labels else ""
            if rule.term:
                yield f"  {who}{rule.term.name} += {_linear(problem, condition.amount)}"
            else:
                yield f"  {who}{_formula(problem, condition.holds, False)}"


def _formula(problem: Problem, formula: Formula, nested: bool = True) -> str:
    match formula:
        case Takes():
            name = problem.workings[formula.working].name
            if 0 in formula.operations:
                return f"{name} {'runs' if formula.wanted else 'is cancelled'}"
            operations = "|".join(map(str, sorted(formula.operations)))
            return f"{name} {'takes' if formula.wanted else 'avoids'} {operations}"
        case AllOf() | AnyOf():
            word = " and " if isinstance(formula, AllOf) else " or "
            text = word.join(_formula(problem, part) for part in formula.parts)
            return f"({text})" if nested else text
        case NotPositive(amount=amount):
            return f"{_linear(problem, Linear(0, amount.terms))} <= {-amount.constant}"
    return str(formula).lower()


def _linear(problem: Problem, amount: Linear) -> str:
    parts = [
        (factor, f"{abs(factor)} * " * (abs(factor) != 1) + _quantity(problem, quantity))
        for quantity, factor in amount.terms
    ]
    parts += [(amount.constant, str(abs(amount.constant)))] * bool(amount.constant or not parts)
    text = " ".join(f"{'-' if factor < 0 else '+'} {part}" for factor, part in parts)
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def _quantity(problem: Problem, quantity: Quantity) -> str:
    match quantity:
        case Time():
            return f"{problem.workings[quantity.working].name} p{quantity.point}"
        case Truth():
            return f"[{_formula(problem, quantity.formula, False)}]"
        case Largest():
            options = (
                _linear(problem, amount) + f" if {_formula(problem, guard)}" * (guard is not True)
                for guard, amount in quantity.options
            )
            return f"max({', '.join(options)})"
    return f"{quantity.least}..{quantity.most}"
