"""Text files: their encoding, separator and header."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from jobs.reading import limits
from jobs.reading.doubts import check_passed_over
from jobs.reading.grid import HEADER_SEARCH_ROWS, Grid, grid_of
from jobs.reading.header import Header
from jobs.reading.headings import HeaderReader
from jobs.reading.limits import Unreadable

SEPARATORS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A whole word of high bytes is another script, and an accent in UTF-8 means a damaged file.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]")


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text as UTF-8 with `\\n` line ends. What the file shows of itself beats `encoding`."""
    shown = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if shown is None and data[:200].count(0) > len(data[:200]) // 3:
        shown = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if shown or not data.isascii():
        data = _decode(data, shown, encoding, notes).replace("\ufeff", "").encode()
    data = data.rstrip(b"\x1a")  # DOS's end-of-file mark
    if b"\0" in data:
        raise Unreadable("it is not text; send CSV, xlsx or Flex XML")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _decode(data: bytes, shown: str | None, encoding: str | None, notes: list[str]) -> str:
    for name in filter(None, [shown] if shown else ["utf-8", encoding]):
        with suppress(UnicodeError):
            return data.decode(name)
    if not (shown or encoding or _NOT_WESTERN.search(data)):
        with suppress(UnicodeError):
            text = data.decode("cp1252")
            notes.append("it is not UTF-8, and was read as Windows-1252; --encoding names another")
            return text
    tried = shown or encoding or "UTF-8 or Windows-1252"
    raise Unreadable(f"it is not text in {tried}; name its code page with --encoding")


def read_delimited(data: bytes, headers: HeaderReader, notes: list[str]) -> Grid:
    """`data` is UTF-8 from `to_utf8`."""
    limits.check(data.count(b"\n") - HEADER_SEARCH_ROWS, limits.ROWS, "rows")
    header, separator, line, start = _find_header(data, headers)
    titles, body = data[:start].decode().splitlines(), data[start:]
    check_passed_over([_cells(title, separator) for title in titles], "above its header is")
    grid = _read_at_once(body, header, separator, line) or _read_by_row(
        body, header, separator, line, notes
    )
    grid.comma_separated, grid.titles = separator == ",", titles
    return grid


def first_rows(data: bytes) -> Iterator[tuple[str, list[str]]]:
    """Those in which a header may be, each with the separator that it seems to have."""
    for raw in islice(iter(partial(io.BytesIO(data).readline, 100_000), b""), HEADER_SEARCH_ROWS):
        text = raw.decode(errors="replace")
        separator = max(SEPARATORS, key=text.count)
        yield separator, _cells(text, separator)


def numbered_rows(data: bytes, separator: str, line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row, and the line on which it starts."""
    stream = io.TextIOWrapper(io.BytesIO(data), "utf-8")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    at = line
    try:
        for cells in reader:
            yield at, cells
            at = line + reader.line_num
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"a field is over the limit of {limits.FIELD_CHARACTERS:,} characters, or "
        else:
            cause = ""
        raise Unreadable(f"line {at}: {cause}a quotation mark is stray or never closed") from None


def _cells(text: str, separator: str) -> list[str]:
    """Those of the first row in `text`, less any empty ones at its end."""
    cells = next(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), [])
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _find_header(data: bytes, headers: HeaderReader) -> tuple[Header, str, int, int]:
    """The header, the separator, and the header's line number and offset."""
    start = 0
    stream = io.BytesIO(data)
    for number in range(1, HEADER_SEARCH_ROWS + 1):
        raw = stream.readline(100_000)
        text = raw.decode(errors="replace")
        if text.count('"') % 2:
            # A heading may be wrapped over two lines, inside quotes.
            text += data[start + len(raw) : start + len(raw) + 10_000].decode(errors="replace")
        for separator in sorted(SEPARATORS, key=text.count, reverse=True):
            cells = _cells(text, separator)
            if header := headers.read(cells):
                limits.check(len(cells), limits.COLUMNS, "columns")
                return header, separator, number, start
        start += len(raw)
    raise headers.no_header()


def _read_at_once(body: bytes, header: Header, separator: str, line: int) -> Grid | None:
    """pandas' C parser, where each line is one row that fits under the header."""
    try:
        table = pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:
        return None
    cells = [table[name].to_numpy()[1:] for name in table.columns]
    width = len(header.headings)
    one_line_each = len(table) == body.count(b"\n") + (not body.endswith(b"\n"))
    if not one_line_each or any((extra != "").any() for extra in cells[width:]):
        return None
    return Grid(header, np.arange(line + 1, line + len(table)), cells[:width])


def _read_by_row(body: bytes, header: Header, separator: str, line: int, notes: list[str]) -> Grid:
    rows = list(numbered_rows(body, separator, line))
    if wrapped := next((at for at, cells in rows if "\n" in "".join(cells)), None):
        notes.append(f"a quoted value runs over several lines, first from line {wrapped}")
    grid, width = grid_of(header, rows[1:]), len(rows[0][1])
    overlong = [at for at, cells in rows if len(cells) > width]
    # Some programs end every row but the header with a separator.
    grid.overlong = overlong if any(len(cells) == width for _, cells in rows[1:]) else ()
    return grid
