"""What a piece of text looks like. This only guides guesses and warnings; SQL reads the values."""

import re

from sqlcluster.inputs.sources import MISSING_WORDS

_SIGN = r"(?:[A-Z]{0,2}[$¢-¥\u20a0-\u20c0]|EUR|USD|GBP|CHF|kr\.?|zł|Kč|%)"
_WHOLE = r"\d{1,3}(?:[.,\s'\u2019]\d{3})+|\d\d?(?:,\d\d)+,\d{3}|\d+"
_DIGITS = rf"(?:(?:{_WHOLE})(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?"
_SIGNED = rf"[(+\u2212-]?\s?(?:{_SIGN}\s*)?[(+\u2212-]?{_DIGITS}\)?(?:\s?{_SIGN})?[)-]?"
_NUMBER = re.compile(rf"{_SIGNED}|[+-]?(?i:nan|inf)")
_QUANTITY = re.compile(
    rf"(?P<before>[<>≤≥~≈]=?\s?|[A-Z]{{3}}\s)?{_SIGNED}"
    r"(?P<after>\s?[^\W\d_]{1,5}[²³.]?(?:/\w{1,3})?|\s?°[A-Z]?|[+*])?"
)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?:[ T]\d\d?:\d\d.*)?")
_MISSING = frozenset(MISSING_WORDS)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def is_number(text: str) -> bool:
    """In any country's spelling, perhaps with a currency or percent sign."""
    return len(text) < 400 and bool(_NUMBER.fullmatch(text))


def unit_of(text: str) -> str | None:
    """What stands beside a number, as in 12 kg or <5. None if there is no number."""
    found = _QUANTITY.fullmatch(text) if len(text) < 400 else None
    return found and f"{found['before'] or ''}{found['after'] or ''}".strip()


def rough_value(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
