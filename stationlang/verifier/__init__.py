"""Checks and values a solution. It shares no logic with any solver, so that it can catch them."""

from msgspec import Struct

from stationlang.analysis.terms import capacity_terms
from stationlang.diagnostics import Diagnostic
from stationlang.ir.occupation import occupations
from stationlang.ir.problem import Problem
from stationlang.ir.solution import Solution
from stationlang.results import Number
from stationlang.scenario.model import CAPACITY_TERMS, Term
from stationlang.verifier import plans, rules, runs, traffic, value


class Appraisal(Struct, frozen=True):
    violations: tuple[Diagnostic, ...]
    terms: dict[Term, Number]
    levels: tuple[int, ...]
    """Not yet divided by their scales."""


def appraise(problem: Problem, solution: Solution) -> Appraisal:
    violations: list[Diagnostic] = []
    shifted = 0
    for working, run in zip(problem.workings, solution, strict=True):
        faults = list(runs.check_run(working, run))
        if problem.planning and run and not faults:
            shift, faults = plans.check_times(working, run, problem.planning.shifts)
            shifted += shift
        violations += faults
    uses = occupations(problem, solution)
    violations += traffic.check_traffic(problem, solution, uses)
    if problem.planning and problem.planning.backup is not None:
        violations += plans.check_backups(problem, solution, uses, problem.planning.backup)
    terms = value.terms(problem, solution, uses, shifted)
    if problem.rules:
        broken, charged = rules.judge_rules(problem, solution)
        violations += broken
        terms = {term: amount + charged[term] for term, amount in terms.items()}
    if not violations and any(term in terms for term in CAPACITY_TERMS):
        terms |= capacity_terms(problem, solution)
    levels = tuple(
        sum(factor * terms[term] for term, factor in level.factors.items())
        for level in problem.objective
    )
    reported = {term: value.reported(term, amount) for term, amount in terms.items()}
    return Appraisal(tuple(dict.fromkeys(violations)), reported, levels)
