"""LP files, in the format that CPLEX began and most other solvers write."""

from __future__ import annotations

from math import inf
from typing import TypeAlias

from .bounded import as_limit
from .lp_model import INFINITIES, Expression, LpModel
from .lp_tokens import DIGIT_FIRST, Tokens
from .model import FileProgram
from .source import Source, quoted

_Limits: TypeAlias = tuple[float | None, float | None]  # None where a statement sets none

_RELATIONS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "=", "==": "="}
_MIRRORED = {"<": ">", ">": "<", "=": "="}
_NO_TERM = ("label", "heading", "comparison")
_REFUSED = {
    "semi": "a semi-continuous variable is not convex, even when relaxed",
    "sos": "special ordered sets are not convex",
    "functions": "general constraints, such as MAX, ABS or AND, are not read",
    "piecewise": "piecewise-linear functions are not read",
    "scenario": "scenarios are not read",
}
_IN_BRACKETS = "products and squares belong in brackets, as in [ x ^ 2 + 2 x * y ]"


def read_lp(source: Source, relax: bool) -> FileProgram:
    """Return the model in an LP file."""
    return _Parser(source, relax).parse()


class _Parser:
    """Each section has a method that takes one statement. A statement may span lines."""

    def __init__(self, source: Source, relax: bool) -> None:
        self.source, self.relax = source, relax
        self.model = LpModel(source)
        self.tokens = Tokens(source, self.model.columns)

    def parse(self) -> FileProgram:
        tokens, error = self.tokens, self.source.error
        self._objective()
        past_rows = False
        while tokens.text != "end":
            section = tokens.text
            if section == "eof":
                raise error("the file ends without End; it may be cut off")
            if section in ("minimize", "maximize"):
                raise error("a second objective; only one can be solved")
            if section == "constraints" and past_rows:
                raise error("the constraints must follow the objective directly")
            past_rows = section != "constraints"
            tokens.advance()
            while tokens.kind != "heading":
                self._statement(section)
        tokens.advance()
        if tokens.text != "eof":
            raise error("a section comes after End")
        return self.model.program(tokens.model_name)

    def _statement(self, section: str) -> None:
        if section in _REFUSED:
            raise self.source.error(_REFUSED[section])
        if section == "bounds":
            self._bound()
        elif section in ("general", "binary"):
            self._integer(binary=section == "binary")
        else:
            self._constraint()

    def _objective(self) -> None:
        tokens = self.tokens
        if tokens.kind != "heading" or tokens.text == "eof":
            sense_as_label = tokens.kind == "label" and tokens.text.lower()[:3] in ("min", "max")
            if sense_as_label or tokens.at("/"):
                raise self.source.error(
                    "this looks like lp_solve's own LP format, which is not read; "
                    "save the model as MPS"
                )
            raise tokens.unexpected("Minimize or Maximize")
        self.model.sense = 1 if tokens.advance() == "minimize" else -1
        if tokens.kind == "label":
            tokens.advance()
        self.model.objective = self._expression(in_objective=True)
        if tokens.kind != "heading":
            raise tokens.unexpected("+, - or a section such as Subject To")

    def _constraint(self) -> None:
        tokens, line = self.tokens, self.source.line
        label = tokens.advance() if tokens.kind == "label" else ""
        blank = tokens.kind == "comparison"  # some writers leave an empty row's left side out
        terms = self._expression()
        relation = self._relation("+, - or a comparison such as <=")
        if tokens.from_gurobi and terms.constant:
            raise self.source.error(f"Gurobi writes no constant on the left; {DIGIT_FIRST}", line)
        if blank or terms.has_variables():
            lower, upper = _limits(relation, self._limit())
        else:
            terms, (lower, upper) = self._after_number(as_limit(terms.constant), relation)
        if tokens.kind not in ("label", "heading") and not tokens.starts_line():
            raise tokens.unexpected("the end of the row, whose right side is one number")
        lower, upper = -inf if lower is None else lower, inf if upper is None else upper
        self.model.add_row(label, terms, lower, upper, line)

    def _after_number(self, first: float, relation: str) -> tuple[Expression, _Limits]:
        """Read the rest of a row such as 1 <= x + y <= 2, or 1 <= x + y, or 0 <= 2."""
        tokens = self.tokens
        if tokens.kind in _NO_TERM:
            raise tokens.unexpected("a right side")
        terms = self._expression(after_number=True)
        if tokens.kind == "comparison":
            return terms, self._interval(first, relation)
        if not terms.has_variables():
            return Expression(constant=first), _limits(relation, as_limit(terms.constant))
        return terms, _limits(_MIRRORED[relation], first)

    def _interval(self, first: float, relation: str) -> _Limits:
        """Read the second comparison and limit of a row or bound that has two."""
        if relation == "=" or relation != _RELATIONS[self.tokens.text]:
            raise self.source.error("two comparisons must both be <=, or both be >=")
        self.tokens.advance()
        second = self._limit()
        return (first, second) if relation == "<" else (second, first)

    def _bound(self) -> None:
        tokens, line = self.tokens, self.source.line
        limits: _Limits
        if tokens.kind == "name" and not self._at_infinity():
            column = self._listed_variable()
            if tokens.kind == "name" and tokens.text.lower() == "free":
                tokens.advance()
                limits = -inf, inf
            else:
                limits = _limits(self._relation("a comparison or the word free"), self._limit())
        else:
            first, relation = self._limit("a bound"), self._relation("a comparison")
            column = self._listed_variable()
            if tokens.kind == "comparison":
                limits = self._interval(first, relation)
            else:
                limits = _limits(_MIRRORED[relation], first)
        if tokens.kind != "heading" and not tokens.starts_line():
            raise tokens.unexpected("the end of the line, after a bound")
        self.model.set_bounds(column, *limits, line)

    def _integer(self, binary: bool) -> None:
        column = self._listed_variable()
        if not self.relax:
            self.model.integer.add(column)
        if binary:
            self.model.binary.add(column)

    def _expression(self, in_objective: bool = False, after_number: bool = False) -> Expression:
        """Read terms for as long as signs join them."""
        tokens, terms, first = self.tokens, Expression(), True
        while tokens.kind == "sign" or (first and tokens.kind not in _NO_TERM):
            factor = self._sign()
            if tokens.kind == "number":
                factor *= self._number()
                if first and after_number and tokens.starts_line() and tokens.kind not in _NO_TERM:
                    raise self.source.error(
                        "this line may continue the row above or start a new one; name the row"
                    )
                if tokens.take("*") or tokens.kind == "name":
                    self._linear_term(terms, factor)
                elif tokens.kind == "number" and not tokens.starts_line():
                    raise self.source.error(f"two numbers in a row; {DIGIT_FIRST}")
                else:
                    terms.constant += factor
            elif tokens.take("["):
                self._bracket(terms, factor, in_objective)
            elif first and not in_objective and self._at_infinity():
                tokens.advance()
                return Expression(constant=factor * inf)
            else:
                self._linear_term(terms, factor)
            first = False
        if tokens.at("*") or tokens.at("^"):
            raise self.source.error(_IN_BRACKETS)
        return terms

    def _linear_term(self, terms: Expression, factor: float) -> None:
        column = self._variable()
        terms.slopes[column] = terms.slopes.get(column, 0.0) + factor

    def _bracket(self, terms: Expression, sign: float, in_objective: bool) -> None:
        tokens = self.tokens
        products: list[tuple[int, int, float]] = []
        while not tokens.at("]"):
            if products and tokens.kind != "sign":
                raise tokens.unexpected("+, - or ]")
            products.append(self._product())
        line = self.source.line
        tokens.advance()
        if tokens.take("/"):
            self._two("2, the only divisor of a bracket")
            sign /= 2
        elif in_objective and products:
            cause = "readers differ on a bracket in the objective with no / 2 after it"
            raise self.source.error(f"{cause}; double its terms, and add / 2", line)
        for i, j, factor in products:
            terms.products[i, j] = terms.products.get((i, j), 0.0) + sign * factor

    def _product(self) -> tuple[int, int, float]:
        tokens, factor = self.tokens, self._sign()
        if tokens.kind == "number":
            factor *= self._number()
            tokens.take("*")
        i = j = self._variable()
        if tokens.take("^"):
            self._two("2, the only exponent")
        elif tokens.take("*"):
            j = self._variable()
        else:
            raise tokens.unexpected("* or ^, as every term in brackets is quadratic")
        return min(i, j), max(i, j), factor

    def _two(self, wanted: str) -> None:
        if self.tokens.kind != "number" or float(self.tokens.text) != 2:
            raise self.tokens.unexpected(wanted)
        self.tokens.advance()

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.kind == "sign":
            if self.tokens.advance() == "-":
                sign = -sign
        return sign

    def _number(self, infinite: bool = False) -> float:
        value = self.source.number(self.tokens.text, infinite)
        self.tokens.advance()
        return value

    def _limit(self, wanted: str = "a number on the right side") -> float:
        sign = self._sign()
        if self.tokens.kind != "number" and not self._at_infinity():
            raise self.tokens.unexpected(wanted)
        return as_limit(sign * self._number(infinite=True))

    def _at_infinity(self) -> bool:
        return self.tokens.kind == "name" and self.tokens.text.lower() in INFINITIES

    def _relation(self, wanted: str) -> str:
        if self.tokens.kind != "comparison":
            raise self.tokens.unexpected(wanted)
        return _RELATIONS[self.tokens.advance()]

    def _variable(self) -> int:
        if self.tokens.kind != "name":
            raise self.tokens.unexpected("a variable")
        column = self.model.column(self.tokens.text)
        self.tokens.advance()
        return column

    def _listed_variable(self) -> int:
        """Read a variable after the rows, where a new name may be a typing error."""
        name = self.tokens.text
        if self.tokens.kind == "name" and name not in self.model.columns:
            message = f"variable {quoted(name)} is in neither the objective nor a constraint"
            self.source.warn("unused", message)
        return self._variable()


def _limits(relation: str, value: float) -> _Limits:
    return (None if relation == "<" else value), (None if relation == ">" else value)
