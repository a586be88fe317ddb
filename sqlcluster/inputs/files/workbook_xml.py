"""What python-calamine does not tell: number formats, unsaved formulas, merged cells in ods."""

import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

# Those of the built-in formats that show a time beside a date.
_BUILT_IN = {"22": "m/d/yy h:mm"}
_CELLS_TO_JUDGE_BY = 5000
Span = tuple[tuple[int, int], tuple[int, int]]


def _elements(archive: zipfile.ZipFile, member: str, *tags: str) -> Iterator[dict[str, str]]:
    """The attributes of each, and its `tag`, without their namespaces."""
    with archive.open(member) as data:
        for event, element in ElementTree.iterparse(data, ["start", "end"]):
            if event == "end":
                element.clear()
            elif (tag := element.tag.rpartition("}")[2]) in tags:
                yield {"tag": tag} | {k.rpartition("}")[2]: v for k, v in element.attrib.items()}


def first_cells(path: Path, sheet: str) -> tuple[dict[int, str], bool]:
    """For xlsx: by column, a format with leading zeros or a clock; and if formulas lack values."""
    if not zipfile.is_zipfile(path):
        return {}, False
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}, False
        ids = {s["name"]: s["id"] for s in _elements(archive, "xl/workbook.xml", "sheet")}
        links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
        target = {link["Id"]: link["Target"] for link in links}[ids[sheet]]
        member = target[1:] if target.startswith("/") else f"xl/{target}"
        telling = _telling_styles(archive) if "xl/styles.xml" in archive.namelist() else {}
        most = _CELLS_TO_JUDGE_BY if telling else 0
        cells = itertools.islice(_elements(archive, member, "c"), most)
        formats = {
            _column(c["r"]): telling[c["s"]] for c in cells if c.get("s") in telling and "r" in c
        }
        with archive.open(member) as data:
            values = re.findall(rb"</f>\s*(?:<v>([^<]*))?", data.read(1 << 18))
    # A library that writes formulas leaves their values out, or writes 0.
    return formats, set(values) == {b""} or (set(values) == {b"0"} and len(values) > 1)


def _telling_styles(archive: zipfile.ZipFile) -> dict[str, str]:
    styles = list(_elements(archive, "xl/styles.xml", "numFmt", "cellXfs", "xf"))
    codes = _BUILT_IN | {s["numFmtId"]: s["formatCode"] for s in styles if "formatCode" in s}
    of_cells = itertools.dropwhile(lambda style: style["tag"] != "cellXfs", styles)
    formats = [codes.get(s.get("numFmtId", ""), "") for s in of_cells if s["tag"] == "xf"]
    return {str(i): code for i, code in enumerate(formats) if re.search("^00+$|[hH]", code)}


def _column(reference: str) -> int:
    letters = reversed(reference.rstrip("0123456789"))
    return sum((ord(letter) - 64) * int(26**i) for i, letter in enumerate(letters)) - 1


def merged_in_ods(path: Path, sheet: str) -> list[Span]:
    spans: list[Span] = []
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return spans
        tags = "table", "table-row", "table-cell", "covered-table-cell"
        is_wanted, row, next_row, column = False, 0, 0, 0
        for found in _elements(archive, "content.xml", *tags):
            if found["tag"] == "table":
                is_wanted, next_row = found.get("name") == sheet, 0
            elif found["tag"] == "table-row":
                row, column = next_row, 0
                next_row += int(found.get("number-rows-repeated", 1))
            else:
                down = int(found.get("number-rows-spanned", 1)) or 1
                across = int(found.get("number-columns-spanned", 1)) or 1
                if is_wanted and down * across > 1:
                    spans.append(((row, column), (row + down - 1, column + across - 1)))
                column += int(found.get("number-columns-repeated", 1))
    return spans
