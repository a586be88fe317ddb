"""The query language of STING. docs/sting.md has its grammar."""

import re
from typing import NoReturn

from sqlcluster.engines.display import printable
from sqlcluster.errors import InputError
from sqlcluster.methods.sting.layout import STATISTICS
from sqlcluster.methods.sting.questions import Interval, Question

_BLANK = re.compile(r"(?:\s|--[^\n]*)*")
_NAME = r'"(?:[^"]|"")+"|`[^`]+`|[^\W\d]\w*'
_TABLE = rf"(?:{_NAME})(?:[.-](?:{_NAME}|\w+))*"
_NUMBER = r"[-+\u2212]?(?:∞|inf(?:inity)?\b|(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_OTHER_NAMES = {"avg": "mean", "stddev": "deviation"}
_FUNCTIONS = (*STATISTICS, "range", *_OTHER_NAMES)


def parsed(text: object) -> Question:
    if not isinstance(text, str):
        raise InputError(f"A query is text that begins with SELECT, not {text!r}.")
    return _Parser(text).question()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._at, self._last = text, 0, 0
        self._question, self._seen = Question(), set[str]()

    def question(self) -> Question:
        self._need(r"select\b", "SELECT")
        if not self._take(r"regions?\b"):
            selected = [self._statistic("REGION, or a statistic such as count(*) or mean(price)")]
            while self._take(","):
                selected.append(self._statistic("a statistic such as mean(price)"))
            self._question.selected = selected
        self._need(r"from\b", "FROM")
        self._question.source = self._need(rf"(?!where\b)(?:{_TABLE})", "the grid's name")
        expected = "WHERE"
        if self._take(r"where\b"):
            self._condition()
            while self._take(r"and\b|(?=with\s+confidence\b)") is not None:
                self._condition()
            expected = "AND"
        self._take(";")
        self._need(r"\Z", f"{expected} or the end of the query")
        return self._question

    def _statistic(self, expected: str) -> tuple[str, str | None]:
        function = self._need(rf"(?:{'|'.join(_FUNCTIONS)})\b", expected).lower()
        self._need(r"\(", "(")
        name = None if function == "count" and self._take(r"\*") else self._name("an attribute")
        self._need(r"\)", ")")
        return _OTHER_NAMES.get(function, function), name

    def _condition(self) -> None:
        question = self._question
        if self._take(r"with\b"):
            word = self._need(r"(?:confidence|radius)\b", "CONFIDENCE or RADIUS").lower()
        else:
            word = (self._take(r"(?:confidence|radius|density|area)\b") or "").lower()
        name = word or self._name("DENSITY, AREA, CONFIDENCE, RADIUS or a column's name")
        if (key := name.lower() if word else f'"{name.lower()}"') in self._seen:
            self._fail(f"{name} already has a condition", self._last)
        self._seen.add(key)
        if word in ("confidence", "radius"):
            self._take("=")
            unit = r"(?: *(?:km|mi|m|ft|nmi)\b)?" if word == "radius" else ""
            value = self._need(_NUMBER + unit, "a number")
            setattr(question, word, value if unit else _value(value))
        elif word:
            setattr(question, word, self._interval())
        else:
            question.ranges[name] = self._interval()
            if self._take(r"with\b(?!\s+(?:confidence|radius)\b)"):
                self._need(r"percent\b", "PERCENT")
                question.percent[name] = self._interval()

    def _interval(self) -> Interval:
        self._take(r"(?:in|range)\b")
        self._need(r"[(\[]", "a range such as (100, ∞)")
        start = self._last
        low = _value(self._need(_NUMBER, "a number or ∞"))
        self._need(",", "a comma")
        high = _value(self._need(_NUMBER, "a number or ∞"))
        self._need(r"[)\]]", ")")
        if low > high:
            self._fail("A range goes from low to high", start)
        return low, high

    def _name(self, expected: str) -> str:
        name = self._need(_NAME, expected)
        return name[1:-1].replace('""', '"') if name[0] in '"`' else name

    def _take(self, pattern: str) -> str | None:
        blank = _BLANK.match(self._text, self._at)
        self._at = blank.end() if blank else self._at
        found = re.compile(pattern, re.IGNORECASE).match(self._text, self._at)
        if found is None:
            return None
        self._last, self._at = found.span()
        return found[0]

    def _need(self, pattern: str, expected: str) -> str:
        found = self._take(pattern)
        if found is None:
            word = re.match(r"\w+|\S", self._text[self._at :])
            self._fail(f"Expected {expected}, not {repr(word[0]) if word else 'the end'}", self._at)
        return found

    def _fail(self, problem: str, at: int) -> NoReturn:
        *earlier, before = self._text[:at].replace("\t", " ").split("\n")
        line = before + self._text[at:].replace("\t", " ").split("\n")[0].rstrip()
        raise InputError(
            f"{problem}, at line {len(earlier) + 1}, column {len(before) + 1} of the query:\n"
            f"  {printable(line)}\n  {' ' * len(printable(before))}^"
        )


def _value(text: str) -> float:
    return float(text.replace("∞", "inf").replace("\u2212", "-").replace("_", ""))
