"""Fortran's namelists, and the arithmetic that pw.x allows in positions."""

import ast
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress

from ..fields import as_real, real

_STRING = r"""'[^'\n]*'|"[^"\n]*\""""
_TOKEN = re.compile(
    rf"([A-Za-z]\w*)\s*(?:\(([^)]*)\))?\s*=|({_STRING}|[^\s,/&$]+)|([/&$])"
)
_EXPRESSION = re.compile(r"[-+*/^().0-9eEdD]{1,200}")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def namelist(text: str, name: str) -> dict[str, str] | None:
    """The values in lower case, by names such as "nat" and "celldm(3)"."""
    if not (start := re.search(rf"(?im)^[ \t]*&{name}\b", text)):
        return None
    body = re.sub(rf"({_STRING})|[!#].*", r"\1", text[start.end() :])
    values: dict[str, str] = {}
    key, index = "", 1
    for token in _TOKEN.finditer(body.lower()):
        if token[4]:
            break
        if token[1]:
            first = re.match(r"\s*(\d{1,18})", token[2] or "")
            key, index = token[1], int(first[1]) if first else 1
            continue
        repeated = re.fullmatch(r"(\d{1,3})\*(.+)", token[3])
        for value in [repeated[2]] * int(repeated[1]) if repeated else [token[3]]:
            values[f"{key}({index})"] = value.strip("'\"").strip()
            if index == 1:
                values[key] = values[f"{key}(1)"]
            index += 1
    return values


def arithmetic(line: int, word: str) -> float:
    """A number, or an expression such as 1/2*3^(-1/2)."""
    if (value := as_real(word)) is not None:
        return value
    # Python's parser would also take 1_0, 0x10 and True.
    if _EXPRESSION.fullmatch(word):
        in_python = word.lower().replace("^", "**").replace("d", "e")
        with suppress(SyntaxError, ValueError, KeyError, ArithmeticError):
            return _value(ast.parse(in_python, mode="eval").body)
    return real(line, word, "a position")


def _value(node: ast.expr) -> float:
    if isinstance(node, ast.BinOp):
        return _OPERATORS[type(node.op)](_value(node.left), _value(node.right))
    if isinstance(node, ast.UnaryOp):
        return _OPERATORS[type(node.op)](_value(node.operand))
    if (
        isinstance(node, ast.Constant)
        and isinstance(node.value, (int, float))
        and math.isfinite(node.value)
    ):
        return float(node.value)
    raise ValueError
