"""Read sums and products of terms. patsy does the algebra, one bounded step at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from patsy import Origin, PatsyError, Term
from patsy.desc import Evaluator, IntermediateExpr
from patsy.infix_parser import ParseNode

from privinfer._data.limits import MAX_COLUMNS, MAX_DEPTH, MAX_ORDER
from privinfer._formula.syntax import FACTOR_CALLS, TOO_DEEP, Node, parse_expression
from privinfer._formula.tokens import Cursor, Flaw, Token, label, scan, spell, unquote

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "**": 5, "^": 5}
_CONDITIONS = ("&", "&&", "||", "==", "!=", "<", "<=", ">", ">=")
# Terms formed along the way: in one product, and in the whole formula.
_MAX_PAIRS = 40 * MAX_COLUMNS
_MAX_WORK = 2 * MAX_COLUMNS**2
TOO_MANY = (
    f"The formula expands to more than {MAX_COLUMNS} terms, which is the limit. "
    "Use fewer interactions, levels or knots."
)


@dataclass(frozen=True)
class Atom:
    """One variable of a formula, such as ``age`` or ``log(income)``: what patsy calls a factor."""

    key: tuple[str, str]
    label: str = field(compare=False)
    source: str = field(compare=False)
    node: Node = field(compare=False)

    @property
    def column(self) -> str | None:
        """The column's name, if this is a column as it stands or as ``C(column)``."""
        node = self.node
        if node.kind == "call" and node.value in FACTOR_CALLS and len(node.children) == 1:
            node = node.children[0]
        return node.value if node.kind in ("name", "column") else None


def _dividers(tokens: Sequence[Token]) -> list[int]:
    """Find each | that divides the formula. In brackets, or before a comparison, it means or."""
    found: list[int] = []
    in_call: list[bool] = []
    undecided = False
    for position, token in enumerate(tokens):
        if token.text in ("(", "["):
            in_call.append(tokens[position - 1].kind == "name")
        elif token.text in (")", "]"):
            in_call.pop()
        elif not in_call and token.text in ("|", "+"):
            undecided = token.text == "|" and any(t.text == "~" for t in tokens[:position])
            found += [position] * undecided
        elif undecided and not any(in_call) and token.text in (*_CONDITIONS, "!", "%in%"):
            found.pop()
            undecided = False
    return found


def _leaf(terms: IntermediateExpr, kind: str = "TERMS") -> ParseNode:
    """Wrap terms that are already expanded, so that patsy never recurses."""
    return ParseNode(kind, terms, [], None)


def _sum_of(atoms: Sequence[Atom]) -> ParseNode:
    return _leaf(IntermediateExpr(False, None, False, [Term([atom]) for atom in atoms]))


class TermReader(Cursor):
    """Reads the parts of a formula, in which a dot stands for the columns ``declared``.

    Unless it may be ``divided``, every | means or.
    """

    def __init__(self, formula: str, declared: Sequence[str], divided: bool = True) -> None:
        super().__init__(scan(formula))
        self.formula, self.declared = formula, declared
        self.atoms: dict[Atom, Atom] = {}
        self.dividers = _dividers(self.tokens) if divided else []
        self.work = 0
        self.algebra = Evaluator()
        self.algebra.add_op("TERMS", 0, lambda _, leaf: leaf.token)

    def flaw(self, message: str, token: Token | None = None) -> Flaw:
        token = token or self.next
        return Flaw(message, token.start, token.end)

    def take_until(self, stop: Callable[[int], Any]) -> list[Token]:
        """Take tokens up to the first position, outside their brackets, at which ``stop`` holds."""
        start, depth = self.position, 0
        while self.next.kind != "end":
            if depth == 0 and (self.next.text == ")" or stop(self.position)):
                break
            text = self.take().text
            depth += (text in ("(", "[")) - (text in (")", "]"))
        return self.tokens[start : self.position]

    def remember(self, node: Node, name: str, source: str) -> Atom:
        key = ("column", node.value) if node.kind in ("name", "column") else ("expression", name)
        atom = Atom(key, name, source, node)
        return self.atoms.setdefault(atom, atom)

    def atom(self, tokens: Sequence[Token]) -> Atom:
        node = parse_expression(tokens, self.next)
        while tokens[0].start < node.start and tokens[-1].end > node.end:
            tokens = tokens[1:-1]
        return self.remember(node, label(tokens), self.formula[tokens[0].start : tokens[-1].end])

    def response(self) -> Atom:
        tokens = self.take_until(lambda position: self.tokens[position].text == "~")
        if not tokens or self.next.text != "~":
            raise self.flaw("A formula is a response, a ~ and predictors, as in y ~ age + sex.")
        atom = self.atom(tokens)
        if (atom.node.kind, atom.node.value) == ("operator", "+"):
            raise atom.node.flaw("A model takes one response. For a sum, write I(a + b).")
        self.take()
        return atom

    def ends_atom(self, position: int) -> bool:
        before, token, after = self.tokens[position - 1 : position + 2]
        if token.text == "%in%":  # Before a list it tests membership; otherwise it nests terms.
            return after.kind in ("name", "quoted") and (
                (after.text, self.tokens[position + 2].text) != ("c", "(")
            )
        if token.text == ":" and before.kind == "number":
            return self.tokens[position - 2].text != "%in%"
        if token.text in ("+", "-"):
            return before.kind != "sign" or before.text in (")", "]")
        return token.text in _BINDING or token.text == "~" or position in self.dividers

    def terms(self, floor: int, depth: int) -> ParseNode:
        """Expand operators that bind more tightly than ``floor``."""
        if depth > MAX_DEPTH:
            raise self.flaw(TOO_DEEP)
        first = self.position
        left = self.operand(depth)
        while (binding := _BINDING.get(self.next.text, 0)) > floor:
            sign = self.take()
            if sign.text not in ("**", "^"):
                operator = ":" if sign.text == "%in%" else sign.text
                left = self.apply(operator, sign, left, self.terms(binding, depth + 1))
            elif self.dividers and first > self.dividers[0] and self.next.kind != "number":
                left = self.apply(":", sign, left, self.terms(binding, depth + 1))  # as in fixest
            elif len(left.token.terms) < 2 and all(
                token.text != "." for token in self.tokens[first : self.position]
            ):
                raise self.flaw(
                    f"Outside I(), {sign.text} crosses terms and leaves a single one as it is. "
                    f"For a power, write I(x{sign.text}2).",
                    sign,
                )
            else:
                left = self.power(left, sign)
        return left

    def operand(self, depth: int) -> ParseNode:
        token = self.next
        if token.text in ("+", "-"):
            self.take()
            inner = self.terms(1, depth + 1)
            if token.text == "-" and inner.type == "TERMS":
                raise self.flaw("There is nothing to remove this term from. Put it last.", token)
            return self.apply(token.text, token, inner)
        if token.text == "(" and not self.bracket_starts_atom():
            self.take()
            inner = self.terms(0, depth + 1)
            if self.next.text != ")":
                raise self.flaw("This is out of place: a + or a closing bracket was expected.")
            self.take()
            return inner
        if token.text == ".":
            self.take()
            return self.dot(token)
        tokens = self.take_until(self.ends_atom)
        if len(tokens) != 1 or token.kind != "number":
            return _sum_of([self.atom(tokens)])
        if token.text not in ("0", "1"):
            raise self.flaw(
                "The only numbers that can be terms are 0 and 1. Put arithmetic inside I(), "
                "as in I(x / 10).",
                token,
            )
        one, origin = token.text == "1", Origin(self.formula, token.start, token.end)
        leaf = _leaf(IntermediateExpr(one, origin, not one, []), "ONE" if one else "ZERO")
        leaf.origin = origin
        return leaf

    def bracket_starts_atom(self) -> bool:
        """Tell ``(a > 1) & (b > 1)``, which is one atom, from a bracketed group of terms."""
        start = self.position
        self.take_until(lambda position: position > start)
        following, self.position = self.position, start
        return following not in self.dividers and self.tokens[following].text in (*_CONDITIONS, "|")

    def dot(self, token: Token) -> ParseNode:
        response = next(iter(self.atoms)).node
        taken = {node.value for node in response.walk() if node.kind in ("name", "column")}
        if self.dividers and self.position > self.dividers[0]:
            raise self.flaw("A dot cannot follow the |. Name each factor to adjust for.", token)
        for later in self.tokens[self.dividers[0] :] if self.dividers else ():
            taken.add(unquote(later.text) if later.kind in ("quoted", "text") else later.text)
        names = [name for name in self.declared if name not in taken]
        self.charge(len(names), len(names), token)
        nodes = [Node("column", name, token.start, token.end) for name in names]
        return _sum_of([self.remember(n, spell(n.value), spell(n.value)) for n in nodes])

    def power(self, base: ParseNode, sign: Token) -> ParseNode:
        order = float(self.next.text.rstrip("L")) if self.next.kind == "number" else 0.0
        if order < 1 or not order.is_integer():
            raise self.flaw(f"After terms, {sign.text} takes a whole number, as in (a + b)^2.")
        self.take()
        crossed = total = base
        for _ in range(1, min(int(order), len(base.token.terms))):
            crossed = self.apply(":", sign, base, crossed)
            total = self.apply("+", sign, total, crossed)
        return _leaf(IntermediateExpr(False, None, False, total.token.terms))

    def charge(self, work: int, terms: int, sign: Token) -> None:
        self.work += work
        # The slack lets a formula build more terms than the limit and then subtract some.
        if terms > 2 * MAX_COLUMNS or work > _MAX_PAIRS or self.work > _MAX_WORK:
            raise self.flaw(TOO_MANY, sign)

    def apply(self, operator: str, sign: Token, *operands: ParseNode) -> ParseNode:
        sizes = [len(operand.token.terms) for operand in operands]
        self.charge(sum(sizes) if operator == "+" else (sizes[0] + 1) * sizes[-1], 0, sign)
        origin = Origin(self.formula, sign.start, sign.end)
        try:
            result = self.algebra.eval(ParseNode(operator, None, list(operands), origin))
        except PatsyError:
            raise self.flaw("The intercept cannot be in an interaction.", sign) from None
        self.charge(0, len(result.terms), sign)
        if operator != "+" and any(len(term.factors) > MAX_ORDER for term in result.terms):
            raise self.flaw(f"An interaction can join at most {MAX_ORDER} variables.", sign)
        return _leaf(result)
