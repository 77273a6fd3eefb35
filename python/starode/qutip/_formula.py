"""QuTiP's string coefficients, which are Python expressions, as starode's formulas."""

import ast
from collections.abc import Mapping
from functools import lru_cache
from numbers import Number
from typing import Any

from .._builder import number_formula

_SAME = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log log10 sqrt erf abs sign"
    " floor real imag conj"
)
_FUNCTIONS = {
    **{name: name + "({0})" for name in _SAME.split()},
    **{f"arc{name}": f"a{name}({{0}})" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "absolute": "abs({0})",
    "conjugate": "conj({0})",
    "zerf": "erf({0})",
    "ceil": "(-floor(-{0}))",
    "norm": "(abs({0})^2)",
    "square": "({0}^2)",
}
_FUNCTIONS_OF_TWO = {
    "min": "min({0}, {1})",
    "minimum": "min({0}, {1})",
    "max": "max({0}, {1})",
    "maximum": "max({0}, {1})",
    "mod": "mod({0}, {1})",
    "power": "({0}^{1})",
    "heaviside": "(({0} > 0) + ({0} >= 0)*({0} <= 0)*{1})",
}
_OPERATORS: dict[type, str] = {
    ast.Add: "({0} + {1})",
    ast.Sub: "({0} - {1})",
    ast.Mult: "({0}*{1})",
    ast.Div: "({0}/{1})",
    ast.Pow: "({0}^{1})",
    ast.Mod: "mod({0}, {1})",
    ast.FloorDiv: "floor({0}/{1})",
    ast.Lt: "({0} < {1})",
    ast.LtE: "({0} <= {1})",
    ast.Gt: "({0} > {1})",
    ast.GtE: "({0} >= {1})",
}
_MODULES = ("np", "spe")
# A condition becomes a factor of 0 or 1, so a branch has to be finite where it is not taken.
_ALWAYS_FINITE = ("sin", "cos", "tanh", "erf", "abs", "real", "imag", "conj")


class _Untranslatable(Exception):
    pass


def translate(expression: str, arguments: Mapping[str, Any]) -> str | None:
    """The formula with the arguments' values written in, or None if there is none."""
    try:
        return _Translator(arguments).formula(_parse(expression))
    except (_Untranslatable, SyntaxError, ValueError):
        return None


@lru_cache(maxsize=256)
def _parse(expression: str) -> ast.expr:
    return ast.parse(expression.strip(), mode="eval").body


def _uses_time(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Name) and part.id == "t" for part in ast.walk(node))


def _is_condition(node: ast.expr) -> bool:
    if isinstance(node, ast.BoolOp):
        return all(map(_is_condition, node.values))
    return isinstance(node, ast.Compare)


class _Translator:
    """Every formula that it gives is a single factor, and needs no further parentheses."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self._arguments = arguments

    def formula(self, node: ast.expr) -> str:
        match node:
            case ast.Constant(value):
                return _number(value)
            case ast.Name(name) if name in self._arguments:
                return _number(self._arguments[name])
            case ast.Name("t" | "pi" as name) | ast.Attribute(ast.Name("np"), "pi" as name):
                return name
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self.formula(operand)})"
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.formula(operand)
            case ast.BinOp(left, operator, right):
                return self._operation(left, operator, right)
            case ast.Compare(first, operators, rest):
                links = map(self._operation, [first, *rest], operators, rest)
                return f"({'*'.join(links)})"
            case ast.BoolOp(operator, values) if _is_condition(node):
                joined = " + " if isinstance(operator, ast.Or) else "*"
                return f"({joined.join(map(self.formula, values))} > 0)"
            case ast.IfExp(test, taken, other) if _is_condition(test):
                holds = self.formula(test)
                return f"({holds}*{self._branch(taken)} + (1 - {holds})*{self._branch(other)})"
            case ast.Call(_, values, []):
                table = {1: _FUNCTIONS, 2: _FUNCTIONS_OF_TWO}.get(len(values), {})
                if pattern := table.get(self._called(node)):
                    return pattern.format(*map(self.formula, values))
        raise _Untranslatable

    def _operation(self, left: ast.expr, operator: ast.AST, right: ast.expr) -> str:
        if type(operator) not in _OPERATORS:
            raise _Untranslatable
        return _OPERATORS[type(operator)].format(self.formula(left), self.formula(right))

    def _called(self, call: ast.Call) -> str:
        match call.func:
            case ast.Name(name) if name not in self._arguments:
                return name
            case ast.Attribute(ast.Name(module), name) if module in _MODULES:
                # NumPy's min and max take an axis second.
                return "" if name in ("min", "max") else name
        return ""

    def _branch(self, node: ast.expr) -> str:
        for part in ast.walk(node):
            match part:
                case ast.Call() if self._called(part) not in _ALWAYS_FINITE and _uses_time(part):
                    raise _Untranslatable
                case ast.BinOp(_, ast.Pow(), ast.Constant(int())):
                    pass
                case ast.BinOp(_, ast.Pow(), _) if _uses_time(part):
                    raise _Untranslatable
                case ast.BinOp(_, ast.Div() | ast.Mod() | ast.FloorDiv(), by) if _uses_time(by):
                    raise _Untranslatable
        return self.formula(node)


def _number(value: Any) -> str:
    if not isinstance(value, Number):
        raise _Untranslatable
    return number_formula(complex(value))  # type: ignore[call-overload]
