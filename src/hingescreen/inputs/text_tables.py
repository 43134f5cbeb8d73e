"""Cutting a text table or a workbook into rows of text cells."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from hingescreen.errors import InputError
from hingescreen.text import decode, read_bytes

SEPARATORS = ("\t", ";", ",", "|", " ")

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_SHEET_BYTES = 1 << 28
_COMMENT = re.compile(r'("[^"]*")|\s#(?:\s.*|[^\t;,]*)$')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
_NO_ROW = re.compile(r'"?sep=."?|(```|~~~)\w*')  # Excel's hint, and Markdown's code fence.
_FILLER = ' \t;,|"-=:'


def read_lines(path: Path) -> list[tuple[int, str]]:
    """The lines of a table that hold anything, with their numbers. A sheet's cells get tabs."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MAGIC):
        lines = _sheet_lines(data, path)
    else:
        lines = decode(data, path).translate(_INVISIBLE).split("\n")
    kept: list[tuple[int, str]] = []
    open_quote = False
    for number, line in enumerate(lines, 1):
        if open_quote:  # A quoted cell with a line break in it.
            kept[-1] = (kept[-1][0], f"{kept[-1][1]} {line}")
        elif line.strip(_FILLER) and not _NO_ROW.fullmatch(line.strip()):
            kept.append((number, line))
        else:
            continue
        last = kept[-1][1]
        open_quote = last.count('"') % 2 == 1 and bool(re.search(r'(^|[\t;,])"([^"]|"")*$', last))
        open_quote &= not is_comment(last)
    if open_quote:
        raise InputError(f"{path} line {kept[-1][0]}: a quotation mark is never closed.")
    return kept


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith("#")


def split_cells(line: str, separator: str) -> Sequence[str]:
    """The trimmed cells of a line, without a closing comment or empty cells at the end."""
    if "#" in line:
        line = _COMMENT.sub(lambda match: match[1] or "", line)
    if separator == " ":
        cells = [quoted or word for quoted, word in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(separator)
    cells = [_plain(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _plain(cell: str) -> str:
    """A cell without the marks that keep it text in a spreadsheet: ``'1E10`` and ``="1E10"``."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith(("'", "\u2018", "\u201c")):
        return cell.strip("'\u2018\u2019\u201c\u201d")
    return cell


def _sheet_lines(data: bytes, path: Path) -> list[str]:
    """The first sheet that holds anything."""
    import io
    import zipfile

    import fastexcel

    try:
        if data.startswith(b"PK"):
            unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unpacked > _MAX_SHEET_BYTES:
                raise InputError(f"{path} unpacks to over {_MAX_SHEET_BYTES >> 20} MiB.")
        book = fastexcel.read_excel(data)
        for name in book.sheet_names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.height and sheet.visible == "visible":
                return ["\t".join(map(_quoted, row)) for row in sheet.to_polars().iter_rows()]
    except (fastexcel.FastExcelError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is neither a text table nor a readable workbook.") from error
    return []


def _quoted(cell: str | None) -> str:
    text = re.sub(r"[\t\r\n]", " ", cell or "").translate(_INVISIBLE)
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
