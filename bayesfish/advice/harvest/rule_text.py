"""Read a rule from text, as the command line and saved fits hold it. Nothing is evaluated."""

import ast
import re
from typing import Any

from bayesfish.advice.harvest import rules
from bayesfish.advice.harvest.probing import KieferWolfowitz
from bayesfish.advice.harvest.state import Rule
from bayesfish.arguments import choice, refusing_unknown_options
from bayesfish.errors import InputError

_KINDS: dict[str, Any] = {
    kind.__name__.lower(): kind
    for kind in (
        *(rules.ICES, rules.ConstantCatch, rules.ConstantF, rules.ConstantEffort, rules.StatusQuo),
        *(rules.SpawningStock, rules.ConstantEscapement, rules.SteppedQuota, rules.Capped),
        *(rules.MSYApproach, KieferWolfowitz),
    )
}
_POINT = re.compile(r"""(?<![\w'"])(F_[\w.]+%?)(?![\w'".%])""")


def read_rule(text: object) -> Rule:
    """Return the rule that is written as in Python. Names of reference points need no quotes.

    A plain number is a constant catch, and a reference point such as F_0.1 a constant F.
    """
    try:
        return _as_rule(_read(ast.parse(_POINT.sub(r"'\1'", str(text).strip()), mode="eval").body))
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError):
        raise InputError(
            f"Can't read the rule {text!r}. Write a catch, F_0.1, 'ICES(percentile=15)', "
            "'StatusQuo(catch)' or 'Capped(ICES, 0.2)'."
        ) from None


def _as_rule(read: Any) -> Rule:
    if isinstance(read, Rule):
        return read
    if isinstance(read, str) and read != "MSY":
        return rules.ConstantF(read) if read.startswith("F_") else _kind(read)()
    if isinstance(read, float) and 0 < read < 1:
        raise InputError(
            f"Is {read} a catch or an F? Write ConstantCatch({read}) or ConstantF({read})."
        )
    return rules.ConstantCatch(read)


def _kind(name: str) -> Any:
    return _KINDS[choice(name, _KINDS, "rule")]


def _read(node: ast.expr) -> Any:
    if isinstance(node, ast.Name):
        return _KINDS[node.id.lower()]() if node.id.lower() in _KINDS else node.id
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        named = {str(x.arg): _read(x.value) for x in node.keywords}
        kind, given = _kind(node.func.id), list(map(_read, node.args))
        if kind is rules.Capped and given:
            given[0] = _as_rule(given[0])
        return refusing_unknown_options(kind)(*given, **named)
    return ast.literal_eval(node)
