"""The arguments of one call in a formula, matched to its parameters and checked."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from privinfer._formula.hints import Hints
from privinfer._formula.operands import Constant, Factor, Number, Operand, as_factor, as_number
from privinfer._formula.syntax import Node
from privinfer._formula.tokens import Flaw


class Context(Protocol):
    """What a call needs of the compiler that met it."""

    hints: Hints
    knots: int

    def compile(self, node: Node) -> Operand: ...

    def binary(self, sign: str, operands: Sequence[Operand], nodes: Sequence[Node]) -> Operand: ...


class Call:
    """A call whose function takes ``parameters``. ``"a|b"`` is one parameter with two spellings."""

    def __init__(self, compiler: Context, node: Node, parameters: Sequence[str]) -> None:
        self.compiler, self.hints, self.node = compiler, compiler.hints, node
        self.arguments: dict[str, Node] = {}
        names = {alias: p.split("|")[0] for p in parameters for alias in p.split("|")}
        usage = f"{node.value}() takes {', '.join(dict.fromkeys(names.values())) or 'no argument'}."
        for child in node.children:
            if child.kind == "keyword":
                if child.value not in names or names[child.value] in self.arguments:
                    raise child.flaw(f"This argument is unknown or repeated: {usage}")
                self.arguments[names[child.value]] = child.children[0]
        free = [name for name in dict.fromkeys(names.values()) if name not in self.arguments]
        positional = [child for child in node.children if child.kind != "keyword"]
        if len(positional) > len(free):
            raise positional[len(free)].flaw(f"This argument is one too many: {usage}")
        self.arguments.update(zip(free, positional, strict=False))

    def flaw(self, name: str, message: str) -> Flaw:
        return self.arguments.get(name, self.node).flaw(message)

    def operand(self, name: str) -> Operand:
        if name not in self.arguments:
            raise self.node.flaw(f"{self.node.value}() needs its argument {name}.")
        return self.compiler.compile(self.arguments[name])

    def number(self, name: str) -> Number:
        return as_number(self.operand(name), self.arguments[name])

    def factor(self, name: str) -> Factor:
        return as_factor(self.operand(name), self.arguments[name])

    def constant(self, name: str, default: Any = None) -> Any:
        """Return an argument that is written out in the formula; None means the default."""
        if name not in self.arguments:
            return default
        operand = self.operand(name)
        if not isinstance(operand, Constant):
            raise self.flaw(name, f"{name} must be written out in the formula, with no column.")
        return default if operand.value is None else operand.value

    def flag(self, name: str, default: bool) -> bool:
        value = self.constant(name, default)
        if not isinstance(value, bool):
            raise self.flaw(name, f"{name} must be True or False.")
        return value

    def whole(self, name: str, default: int, low: int, high: int) -> int:
        value = self.constant(name, float(default))
        if not (isinstance(value, float) and value.is_integer() and low <= value <= high):
            raise self.flaw(name, f"{name} must be a whole number from {low} to {high}.")
        return int(value)

    def items(self, name: str) -> tuple[Any, ...]:
        """Return a list argument. As in R, a lone value is a list of one."""
        value = self.constant(name, ())
        return value if isinstance(value, tuple) else (value,)

    def numbers(self, name: str) -> list[float]:
        values = self.items(name)
        if not all(isinstance(value, float) and not math.isnan(value) for value in values):
            raise self.flaw(name, f"{name} must hold only numbers.")
        return list(values)
