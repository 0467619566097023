"""Read a rule from text, as the command line and saved fits hold it."""

import re
from typing import Any

from bayesfish.advice.harvest import rules
from bayesfish.advice.harvest.probing import KieferWolfowitz
from bayesfish.advice.harvest.state import Rule
from bayesfish.errors import InputError
from bayesfish.expressions import Call, parsed
from bayesfish.options import choice, refusing_unknown_options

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
        return _as_rule(_made(parsed(_POINT.sub(r"'\1'", str(text)))))
    except InputError:
        raise
    except (ValueError, TypeError):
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


def _made(read: Any) -> Any:
    """Return the same with each call, and each name of a rule, made into that rule."""
    if not isinstance(read, Call):
        return _KINDS[read.lower()]() if isinstance(read, str) and read.lower() in _KINDS else read
    kind, given = _kind(read.name), list(map(_made, read.given))
    if kind is rules.Capped and given:
        given[0] = _as_rule(given[0])
    return refusing_unknown_options(kind)(*given, **{x: _made(y) for x, y in read.named.items()})
