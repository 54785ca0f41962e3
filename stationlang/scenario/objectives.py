"""Resolves `minimise` into ranked sums of terms."""

from collections.abc import Collection
from fractions import Fraction

from stationlang.diagnostics import suggest
from stationlang.errors import InputError
from stationlang.scenario.model import Objective, Term
from stationlang.syntax import units
from stationlang.syntax.tree import Clause, Expression, Name, Operand, Value

Sum = dict[Term, Fraction]

COST: Sum = {
    Term("cancellations"): Fraction(24 * 3600),
    Term("shift"): Fraction(1),
    Term("misplaced"): Fraction(120),
    Term("route_cost"): Fraction(1),
    Term("preferences"): Fraction(1),
}
DEFAULT_PLAN = Objective((COST,))
DEFAULT_RECOVERY = Objective(
    ({Term("departure_delay"): Fraction(1)}, {Term("arrival_delay"): Fraction(1)})
)

TERMS = (
    "cost",
    *(term.name for term in COST),
    "crowding",
    "occupation",
    "expected_delay",
    "resources_used",
    "departure_delay",
    "arrival_delay",
    "consecutive_delay",
    "max_consecutive_delay",
    "replatformed",
    "retimed",
)
LARGEST_FACTOR = 10**8
FINEST_FACTOR = 1000


def resolve_objective(own: Collection[str], declaration: Clause) -> Objective | None:
    """`own` are the names of the terms that the file declares."""
    clauses = declaration.every("minimise", "then")
    if not clauses:
        return None
    if clauses[0].keyword == "then":
        raise InputError.at(
            clauses[0].span, "`then` has nothing to follow", "begin with `minimise`"
        )
    levels = tuple(_sum(clause.expression, own) for clause in clauses if clause.expression)
    for clause, level in zip(clauses, levels, strict=True):
        if any(abs(f) > LARGEST_FACTOR or FINEST_FACTOR % f.denominator for f in level.values()):
            raise InputError.at(
                clause.span,
                "a factor here is too large or too fine",
                f"the limits are {LARGEST_FACTOR:,} and three decimals; rank terms with `then`",
            )
    return Objective(levels, clauses[0].span)


def _sum(node: Operand | Clause, own: Collection[str]) -> Sum:
    match node:
        case Name() | Value() if _is_number(node):
            hint = f"a number is a term's factor: {node.text} * misplaced"
            raise InputError.at(node.span, f"{node.text} alone is nothing to minimise", hint)
        case Name():
            return _term(node, (), own)
        case Expression(kind="function", operands=(Name() as name, *arguments)):
            return _term(name, tuple(arguments), own)
        case Expression(kind="group", operands=(inner,)):
            return _sum(inner, own)
        case Expression(kind="minus", operands=(inner,)):
            return _scaled(_sum(inner, own), Fraction(-1))
        case Expression(kind="sum"):
            total: Sum = {}
            for sign, operand in zip(("+", *node.operators), node.operands, strict=True):
                for term, factor in _sum(operand, own).items():
                    total[term] = total.get(term, Fraction()) + (factor if sign == "+" else -factor)
            return total
        case Expression(kind="product"):
            return _product(node, own)
    hint = "an objective adds and subtracts terms, each with an optional factor"
    raise InputError.at(node.span, "this cannot be minimised", hint)


def _product(node: Expression, own: Collection[str]) -> Sum:
    factor, terms = Fraction(1), []
    for operand in node.operands:
        while isinstance(operand, Expression) and operand.kind == "minus":
            factor, operand = -factor, operand.operands[0]
        if isinstance(operand, Name | Value) and _is_number(operand):
            factor *= units.factor(Value(operand.text, operand.span))
        else:
            terms.append(_sum(operand, own))
    if len(terms) != 1:
        hint = "multiply one term by a number or a duration: 2min * misplaced"
        raise InputError.at(node.span, "this product is not a factor and a term", hint)
    return _scaled(terms[0], factor)


def _term(name: Name, arguments: tuple[Operand | Clause, ...], own: Collection[str]) -> Sum:
    word = name.text if name.text in own else name.text.lower()
    if word not in TERMS and name.text not in own:
        hint = suggest(word, (*own, *TERMS), "the terms")
        raise InputError.at(name.span, f"there is no term {name.text}", hint)
    if word == "crowding":
        if len(arguments) != 1 or not isinstance(window := arguments[0], Name | Value):
            raise InputError.at(name.span, "crowding needs one window", "write crowding(3min)")
        return {Term(word, units.positive_duration(Value(window.text, window.span))): Fraction(1)}
    if arguments:
        raise InputError.at(name.span, f"{word} takes no argument", "remove the brackets")
    return dict(COST) if word == "cost" else {Term(word): Fraction(1)}


def _is_number(node: Name | Value) -> bool:
    return node.text[0].isdigit()


def _scaled(level: Sum, factor: Fraction) -> Sum:
    return {term: own * factor for term, own in level.items()}
