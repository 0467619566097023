"""Read the small expressions in which values, priors and rules are typed. Nothing is evaluated."""

import ast
import re
import tomllib
from typing import Any, NamedTuple


class Call(NamedTuple):
    """A name with its arguments, as in `ICES(percentile=15)`."""

    name: str
    given: list[Any]
    named: dict[str, Any]


def parsed(text: str) -> Any:
    """Return what is written as in Python: a literal, a `Call`, or a bare name as text."""
    try:
        return _read(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, TypeError, RecursionError) as error:
        raise ValueError(error) from None


def _read(node: ast.expr) -> Any:
    if isinstance(node, ast.Call) and re.fullmatch(r"[\w.]+", ast.unparse(node.func)):
        named = {str(x.arg): _read(x.value) for x in node.keywords}
        return Call(ast.unparse(node.func), list(map(_read, node.args)), named)
    return node.id if isinstance(node, ast.Name) else ast.literal_eval(node)


def value_of(text: str) -> Any:
    """Return a value that is written as in TOML, or else the plain text."""
    try:
        return tomllib.loads(f"x = {text.lower() if text in ('True', 'False') else text}")["x"]
    except tomllib.TOMLDecodeError:
        return text
