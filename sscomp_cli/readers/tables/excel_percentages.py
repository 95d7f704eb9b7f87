"""The cells that an Excel sheet shows as percentages. calamine reads no formats."""

import posixpath
import re
import zipfile
from collections import Counter
from xml.etree import ElementTree

_BUILT_IN_PERCENTAGES = {"9", "10"}  # the ids of the formats 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a format, text that is only shown
# A cell that holds a value. The group is its attributes.
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>")
_LETTERS = re.compile(rb'\br="([A-Z]{1,3})')
_STYLE = re.compile(rb'\bs="(\d+)"')


def count_percentages(archive: zipfile.ZipFile, sheet: str) -> Counter[bytes]:
    """How many such cells each column has, by the column's letters."""
    counts: Counter[bytes] = Counter()
    if not {"xl/styles.xml", "xl/workbook.xml"} <= set(archive.namelist()):
        return counts
    styles = _percentage_styles(archive)
    if not styles:
        return counts

    for attributes in _CELL.findall(archive.read(_file_of(archive, sheet))):
        letters = _LETTERS.search(attributes)
        style = _STYLE.search(attributes)
        if letters and style and int(style[1]) in styles:
            counts[letters[1]] += 1
    return counts


def _percentage_styles(archive: zipfile.ZipFile) -> set[int]:
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = set(_BUILT_IN_PERCENTAGES)
    for custom in root.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in _LITERAL.sub("", custom.get("formatCode", "")):
            formats.add(custom.get("numFmtId", ""))
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {place for place, style in styles if style.get("numFmtId") in formats}


def _file_of(archive: zipfile.ZipFile, sheet: str) -> str:
    """The workbook gives each sheet an id, and its relations give each id a file."""
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entries = workbook.iterfind("{*}sheets/{*}sheet")
    entry = next(entry for entry in entries if entry.get("name") == sheet)
    relation = next(value for key, value in entry.items() if key.endswith("}id"))

    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(
        one.attrib["Target"] for one in relations if one.get("Id") == relation
    )
    return posixpath.normpath(posixpath.join("/xl", target)).removeprefix("/")
