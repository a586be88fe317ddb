"""Makes sure that the text of `db.query` is one statement that can stand in brackets."""

import re

from sqlcluster.errors import InputError

_TOKEN = re.compile(
    r"""(?P<blank> \s+ | --[^\n]* | /\*.*?\*/ )
      | [eE]'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*" | `[^`]*` | (?P<tag>\$\w*\$).*?(?P=tag)
      | \w+ | .""",
    re.VERBOSE | re.DOTALL,
)
_OPENINGS = {"select", "with", "from", "values", "table", "pivot", "unpivot", "("}


def single_select(text: object) -> str:
    """The query without a closing semicolon or comment."""
    if not isinstance(text, str):
        raise InputError(f"A query is SQL text, not a {type(text).__name__}.")
    tokens = [token for token in _TOKEN.finditer(text) if not token["blank"]]
    while tokens and tokens[-1][0] == ";":
        tokens.pop()
    words = [token[0].lower() for token in tokens]
    if not words or words[0] not in _OPENINGS or ";" in words:
        raise InputError("A query must be one SELECT statement.")
    depth = 0
    for word in words:
        depth += (word == "(") - (word == ")")
        if depth < 0:
            raise InputError("The query closes a bracket that it never opened.")
    return text[: tokens[-1].end()]
