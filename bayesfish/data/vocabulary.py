"""Match text against the words in `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

_SPECIAL = ("weak", "stems")


@cache
def _sections() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))


@lru_cache(maxsize=10_000)
def words(text: str) -> str:
    """Return text in lower case, without accents, with one underscore between its words."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("/", " per "))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[^\W_]+", plain))


def special(patterns: str, kind: str) -> str:
    """Return the "weak" words or the "stems" of the sections that are among these patterns."""
    names = re.findall(r"(?<!\S)<(\w+)>(?!\S)", patterns)
    return " ".join(_sections()[name].get(kind, "") for name in names).strip()


def _expanded(patterns: str) -> str:
    def section(found: re.Match[str]) -> str:
        lists = _sections()[found[1]]
        return _expanded(" ".join(x for kind, x in lists.items() if kind not in _SPECIAL))

    return re.sub(r"<(\w+)>", section, f"(?:{'|'.join(patterns.split()) or '(?!)'})")


@cache
def expression(patterns: str) -> str:
    """Return patterns, which stand between spaces, as one regular expression."""
    return re.sub(r"_(?![?\]])", "_?", _expanded(patterns))


@cache
def _compiled(patterns: str, anywhere: bool) -> re.Pattern[str]:
    inner = expression(patterns)
    return re.compile(rf"(?<![^_]){inner}(?![^_])" if anywhere else inner)


def is_one_of(patterns: str, text: str) -> re.Match[str] | None:
    """Match the whole of a text."""
    return _compiled(patterns, False).fullmatch(words(text))


def has_only(patterns: str, text: str) -> bool:
    """Whether a text has no words but these."""
    return not _compiled(patterns, True).sub("", words(text)).strip("_")


def mentions(patterns: str, text: str) -> re.Match[str] | None:
    """Match some whole words of a text."""
    return _compiled(patterns, True).search(words(text))
