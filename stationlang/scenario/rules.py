"""Resolves `rule` and `term` into their parts."""

from collections.abc import Iterator
from fractions import Fraction

from stationlang.clock import duration
from stationlang.errors import InputError
from stationlang.scenario.checker import Checker
from stationlang.scenario.expressions import Aggregate, Apply, Constant, Each, Node, stays_asked
from stationlang.scenario.model import Rule, Term
from stationlang.scenario.names import Settings
from stationlang.scenario.objectives import TERMS
from stationlang.scenario.scopes import Scope
from stationlang.scenario.vocabulary import Vocabulary
from stationlang.syntax import units
from stationlang.syntax.tree import Clause

PREFERENCES = Term("preferences")

Parts = tuple[Rule, ...]


def resolve_rule(words: Vocabulary, clause: Clause) -> Parts:
    name, asks = clause.name.text, clause.every("require", "wish")
    if not asks:
        hint = "add `require` or `prefer` with a condition"
        raise InputError.at(clause.span, f"rule {name} asks for nothing", hint)
    if len(ranges := clause.every("each")) > 1:
        hint = "give one `for` all the variables: for a, b in trains"
        raise InputError.at(ranges[1].span, "`for` is given twice here", hint)
    settings = Settings(words.layout.context, clause.clauses, "require", "wish")
    cost, given = settings.value("costs", units.duration), settings.clauses
    if "wish" in given and "costs" not in given:
        hint = "add one, such as `costs 5min`, or write `require`"
        raise InputError.at(given["wish"].span, "this `prefer` has no price", hint)
    if "costs" in given and "wish" not in given:
        hint = "write `prefer` for `require`, or remove `costs`"
        raise InputError.at(given["costs"].span, "only a `prefer` can be broken at a price", hint)
    each, checker = Checker(Scope(words)).within(given.get("each"), given.get("where"))
    heading = [_one_line(given[keyword]) for keyword in ("each", "where") if keyword in given]

    def part(ask: Clause) -> Rule:
        assert ask.expression
        body = checker.wanting(ask.expression, "condition").node
        text = " ".join([*heading, _one_line(ask)])
        if ask.keyword == "require":
            return Rule(name, clause.span, each, body, text=text)
        text += f" costs {duration(cost or 0)}"
        return Rule(name, clause.span, each, body, PREFERENCES, cost, text)

    parts = [settings.guard(part, ask) for ask in asks]
    settings.finish()
    return tuple(filter(None, parts))


def resolve_term(words: Vocabulary, clause: Clause) -> Parts:
    name, syntax = clause.name, clause.expression
    assert syntax
    if name.text.lower() in TERMS or name.text in words.constants or name.text[0].isdigit():
        hint = "choose a name that begins with a letter, and that no other term or constant has"
        raise InputError.at(name.span, f"{name.text} cannot name a term", hint)
    body = Checker(Scope(words)).wanting(syntax, "number", "duration").node
    if not _is_whole(body):
        hint = "put the fraction in the objective: minimise 0.5 * NAME"
        raise InputError.at(syntax.span, "a term must be a whole number, or whole seconds", hint)
    text = " ".join(syntax.span.text.split())
    return tuple(
        Rule(name.text, clause.name.span, each, amount, Term(name.text), text=text)
        for each, amount in _summands(body)
    )


def _one_line(clause: Clause) -> str:
    return " ".join(line.strip() for line in clause.span.text.splitlines())


def _is_whole(amount: Node) -> bool:
    match amount:
        case Constant():
            return not isinstance(amount.value, Fraction)
        case Aggregate(operator="count") | Apply(operator="count"):
            return True
        case Aggregate():
            return _is_whole(amount.body)
        case Apply():
            return all(map(_is_whole, amount.operands))
    return True


def _summands(amount: Node) -> Iterator[tuple[Each, Node]]:
    """Taken apart, the trains of a sum need not be planned together."""
    match amount:
        case Aggregate(operator="sum"):
            yield amount.each, amount.body
        case Aggregate(operator="count"):
            yield amount.each, Apply("count", (amount.body,))
        case Apply(operator="+") if _is_total(amount):
            for operand in amount.operands:
                yield from _summands(operand)
        case Apply() if _is_total(amount):
            (total,) = filter(_is_total, amount.operands)
            for each, part in _summands(total):
                operands = (part if operand is total else operand for operand in amount.operands)
                yield each, Apply(amount.operator, tuple(operands))
        case _:
            yield Each(), amount


def _is_total(amount: Node) -> bool:
    """Whether it only adds and scales sums. One that names a train is skipped as a whole."""
    match amount:
        case Aggregate(operator="sum" | "count"):
            return not stays_asked(amount)
        case Apply(operator="+" | "negative"):
            return all(map(_is_total, amount.operands))
        case Apply(operator="*"):
            others = [part for part in amount.operands if not isinstance(part, Constant)]
            return len(others) == 1 and _is_total(others[0])
    return False
