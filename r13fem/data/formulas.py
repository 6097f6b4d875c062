"""Formulas in x, y, z and t, such as "0.1*sin(2*pi*x)", read safely from text.

A case file may come from anyone, so a formula must not be able to run code. Python's parser reads
the text, and only a short list of syntax nodes is accepted and turned into NumPy calls. Nothing is
compiled or passed to `eval`. There is no integer arithmetic, and the length, the nesting and
constant exponents are limited, so that no formula takes long to read.

Letter case does not matter, except that T is not taken for the time, nor J for the imaginary j. A
formula is real unless it has an imaginary number in it, so sqrt(-1) is not finite but sqrt(-1 + 0j)
is i. Complex values pass through arithmetic, `where`, `abs`, `sqrt`, exponentials, logarithms, and
trigonometric and hyperbolic functions. Other operations refuse them.
"""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from r13fem.support.errors import InputError, unknown_name

MAX_LENGTH = 2000
MAX_NESTING = 50
MAX_EXPONENT = 1000

VARIABLES = ("x", "y", "z", "t")
CONSTANTS = {"pi": math.pi, "e": math.e}
AT_REST = {"p0": "pressure", "T0": "temperature"}  # of the gas at rest; `units` fills them in

type Operation = tuple[Callable[..., Any], int]  # a function and how many arguments it takes
type Step = complex | str | Operation

_ONE_ARGUMENT = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log log2 log10"
FUNCTIONS: dict[str, Operation] = {
    **{name: (getattr(np, name), 1) for name in _ONE_ARGUMENT.split()},
    **{name: (getattr(np, name), 1) for name in ("sqrt", "cbrt", "abs", "sign", "floor", "ceil")},
    **{name: (getattr(np, name), 1) for name in ("real", "imag", "conj")},
    "erf": (np.vectorize(math.erf, otypes=[float]), 1),
    "erfc": (np.vectorize(math.erfc, otypes=[float]), 1),
    "step": (lambda a: np.heaviside(a, 1.0), 1),
    "atan2": (np.atan2, 2),
    "pow": (np.power, 2),
    "where": (np.where, 3),
    "clip": (np.clip, 3),
}
_OF_TWO_OR_MORE = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}
_TAKE_COMPLEX = {
    *(FUNCTIONS[name][0] for name in f"{_ONE_ARGUMENT} sqrt abs real imag conj pow where".split()),
    *(np.add, np.subtract, np.multiply, np.divide, np.positive, np.negative),
}

_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "π": "pi", "₀": "0"})
_TOKEN = re.compile(r"(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?:j\b)?|[^\W\d]\w*|\S")
_KEYWORDS = {"and", "or", "not", "if", "else"}
_IMAGINARY = "Write an imaginary number as 2j, and the imaginary unit as 1j."
_ADVICE = {
    "^": "Write a power as **, as in x**2.",
    "&": "Join conditions with 'and'.",
    "|": "Join conditions with 'or'.",
    "[": "Use round brackets; give a vector as a list of separate formulas.",
    "#": "A formula cannot hold a comment.",
}


@dataclass(frozen=True)
class Expression:
    """A checked formula, as steps in postfix order. Call it with its variables by name."""

    steps: tuple[Step, ...]
    text: str = ""

    def __repr__(self) -> str:
        return repr(self.text)

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(step for step in self.steps if isinstance(step, str))

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self(**dict.fromkeys(self.variables, 1.0)))

    def given(self, name: str, value: float) -> Expression:
        """The same formula with the number `value` in place of the variable `name`."""
        return replace(self, steps=tuple(value if step == name else step for step in self.steps))

    def __call__(self, **values: Any) -> np.ndarray:
        stack: list[Any] = []
        # Callers check the result: where(x > 0, log(x), 0) is finite though a branch is not.
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, tuple):
                    function, count = step
                    stack[-count:] = [_applied(function, stack[-count:])]
                else:
                    stack.append(values[step] if isinstance(step, str) else step)
        return as_numbers(stack[0])


def as_numbers(values: Any) -> np.ndarray:
    """An array of floats, or of complex numbers if that is their type."""
    return np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)


def _applied(function: Callable[..., Any], arguments: list[Any]) -> np.ndarray:
    if function not in _TAKE_COMPLEX and any(map(np.iscomplexobj, arguments)):
        raise InputError(
            "It compares, rounds or otherwise treats a complex number as a real one. "
            "Take its real(), imag() or abs() first."
        )
    return as_numbers(function(*arguments))


def parse_expression(text: str, name: str = "formula") -> Expression:
    """Read a formula, or raise an InputError that calls it `name` and says what is wrong."""
    try:
        expression = Expression(tuple(_steps(_tree(text), depth=0)), text.strip())
        expression(**dict.fromkeys(expression.variables, 1.0))  # finds misused complex numbers
    except InputError as error:
        raise InputError(f"Cannot read {name} = {shortened(text)}. {error}") from None
    return expression


def split_unit(text: str) -> tuple[str, str]:
    """Cut "(300 + 10*x) K" into the formula and its unit, which is "" if there is none.

    The unit starts where one operand follows another with no operator between them.
    """
    if len(text) > MAX_LENGTH:
        return text, ""
    after_operand, depth = False, 0
    for match in _TOKEN.finditer(text):
        token, rest = match[0], text[match.start() :].strip()
        operand = token not in _KEYWORDS and (token[0].isalnum() or token[-1].isdigit())
        if after_operand and depth == 0 and (operand or token in "°℃℉") and _may_be_unit(rest):
            return text[: match.start()], rest
        depth += (token == "(") - (token == ")")
        after_operand = operand or token == ")"
    return text, ""


def shortened(given: object) -> str:
    """The repr of what the user gave, cut to fit into an error message."""
    text = repr(given)
    return text if len(text) <= 80 else f"{text[:60]}...{text[-10:]}"


def _may_be_unit(text: str) -> bool:
    """Whether the text after a number can be a unit.

    It cannot in "2 x" or "2 sin(x)", which are products that lack their *.
    """
    return not re.match(r"([xyzteij]|pi|π|[pPT]_?[0₀])\b|\w+\(|(?!1\s*/)\d", text)


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"It has {len(text)} characters, and the limit is {MAX_LENGTH}.")
    text = " ".join(text.translate(_TYPOGRAPHY).split())
    if not text:
        raise InputError("It is empty.")
    if stray := re.search(r"[^\w .,+\-*/%()<>=!]|[⁰¹²³⁴-⁹]", text, flags=re.UNICODE):
        raise InputError(f"{stray[0]!r} is not allowed. {_ADVICE.get(stray[0], '')}".strip())
    if max(np.cumsum([(char == "(") - (char == ")") for char in text])) > MAX_NESTING:
        raise _too_deep()
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except SyntaxError as error:
        raise InputError(
            f"It stops making sense at character {error.offset or len(text)}. "
            "Check the brackets, and write every product with *, as in 2*x."
            + f" {_IMAGINARY}"
            * bool(re.search(r"\d ?[ij]\b", text))
        ) from None


def _too_deep() -> InputError:
    return InputError(f"It is nested more than {MAX_NESTING} deep, which is the limit.")


def _steps(node: ast.expr, depth: int) -> Iterator[Step]:
    """The steps that evaluate a node of the syntax tree, in postfix order."""
    if depth > MAX_NESTING:
        raise _too_deep()
    match node:
        case ast.Constant(value=int() | float() | complex() as number) if not isinstance(
            number, bool
        ):
            if abs(number) > 1e308:
                raise InputError("A number in it is too large.")
            yield number if isinstance(number, complex) else float(number)
        case ast.Name(id=name):
            yield _named(name)
        case ast.BinOp():
            yield from _chain(node, depth)
        case ast.Tuple():
            raise InputError("Decimals take a point, and a vector is a list of separate formulas.")
        case _:
            function, arguments = _application(node)
            parts = [tuple(_steps(argument, depth + 1)) for argument in arguments]
            if function is np.power:
                _check_exponent(parts[1])
            yield from (step for part in parts for step in part)
            yield function, len(parts)


def _chain(node: ast.expr, depth: int) -> Iterator[Step]:
    """The steps of a chain such as a + b + c + ..., found in a loop and not by recursion.

    Its syntax tree is as deep as the chain is long, which must not count toward the limit on
    nesting.
    """
    tail = []
    while isinstance(node, ast.BinOp):
        tail.append(node)
        node = node.left
    yield from _steps(node, depth + 1)
    for link in reversed(tail):
        right = tuple(_steps(link.right, depth + 1))
        if isinstance(link.op, ast.Pow):
            _check_exponent(right)
        yield from right
        yield _operator(link.op), 2


def _application(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
    """The function that a node applies, and its arguments."""
    match node:
        case ast.UnaryOp(op=op, operand=operand):
            return _operator(op), [operand]
        case ast.BoolOp(op=op, values=values):
            return _folded(_operator(op)), values
        case ast.IfExp(test=test, body=body, orelse=orelse):
            return np.where, [test, body, orelse]
        case ast.Compare(left=left, ops=ops, comparators=comparators):
            return _all_hold([_operator(op) for op in ops]), [left, *comparators]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _function(name, len(arguments)), arguments
    raise InputError(
        "Only numbers, x, y, z, t, pi, e, arithmetic, comparisons and functions such as sin(x) "
        "are allowed, with every product written with *."
    )


def _named(name: str) -> Step:
    if re.fullmatch("[pPT]_?0", name):
        return "T0" if name[0] == "T" else "p0"
    if name in ("i", "j", "I"):
        raise InputError(_IMAGINARY)
    # T is more likely a temperature than the time.
    folded = name if name == "T" else name.lower()
    if folded in VARIABLES:
        return folded
    if folded in CONSTANTS:
        return CONSTANTS[folded]
    raise unknown_name("name", name, [*VARIABLES, *CONSTANTS])


def _function(name: str, count: int) -> Callable[..., Any]:
    folded = name.lower().replace("arc", "a", 1)
    if folded in _OF_TWO_OR_MORE:
        if count < 2:
            raise InputError(f"{name} takes 2 or more arguments, not {count}.")
        return _folded(_OF_TWO_OR_MORE[folded])
    if folded not in FUNCTIONS:
        raise unknown_name("function", name, sorted([*FUNCTIONS, *_OF_TWO_OR_MORE]))
    function, expected = FUNCTIONS[folded]
    if count != expected:
        raise InputError(f"{name} takes {expected} argument{'s' * (expected > 1)}, not {count}.")
    return function


def _operator(op: ast.AST) -> Callable[..., Any]:
    if type(op) not in _OPERATORS:
        raise InputError("The operators are + - * / ** % < <= > >= == != and, or, not.")
    return _OPERATORS[type(op)]


def _folded(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: reduce(function, values)


def _all_hold(tests: list[Callable[..., Any]]) -> Callable[..., Any]:
    """a < b < c means a < b and b < c."""
    return lambda *values: reduce(
        np.logical_and, (test(values[i], values[i + 1]) for i, test in enumerate(tests))
    )


def _check_exponent(steps: tuple[Step, ...]) -> None:
    exponent = Expression(steps)
    if not exponent.variables and not abs(size := exponent().item()) <= MAX_EXPONENT:
        raise InputError(f"An exponent is {size:g}, and the limit is ±{MAX_EXPONENT}.")
