"""Delimited text. Arrow parses each regular chunk; the others are taken row by row."""

import csv
import itertools
import os
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from battbench.base.notes import Note
from battbench.data.cyclers import limits
from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.header import (
    NUMBER,
    TOTAL,
    Header,
    check_no_axis,
    find_header,
    is_amount,
    match,
    not_understood,
)
from battbench.data.cyclers.columns.sample import number_fields, typed
from battbench.data.cyclers.columns.sheet import from_rows
from battbench.data.cyclers.columns.table import DOUBLE_ROLES, Block, Table, assemble
from battbench.data.cyclers.opening import decoding
from battbench.data.cyclers.options import Options
from battbench.errors import UserError

DELIMITERS = ("\t", ";", ",", "|", " ")
_SPACED = re.compile(r"\S+(?:\s+[(\[]\S*[)\]](?!\S))?")
"""A unit in brackets belongs to the name before it."""
_QUICK_ROWS = 50
_SAMPLE_ROWS = 300
_LEAST_STRIDE = 20
_COMPARED_ROWS = 20
_THREADS = min(os.cpu_count() or 1, 4)
_TAIL_BYTES = 2**14


def read_text(path: Path, options: Options) -> Table:
    dialect, header = _dialect(path, options)
    chunks, delimiter = dialect.chunks(path), dialect.delimiter
    head = next(chunks).splitlines(keepends=True)
    head, body = head[: header.first_row], b"".join(head[header.first_row :])
    lines = body.splitlines()
    every = max(len(lines) // _SAMPLE_ROWS + 1, _LEAST_STRIDE)
    spread = lines[:_QUICK_ROWS] + lines[_QUICK_ROWS::every]
    rows = split(decoding.lines(b"\n".join(spread)), delimiter)
    sample = [row for row in rows if _is_record(row, header)]
    untyped, (header, texts) = header, typed(header, sample)
    likely = "," if delimiter == ";" else ""
    decimal = values.decimal_mark(number_fields(header, texts, sample), options.decimal, likely)
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else len(header.names)
    if sum(any(row[len(header.names) :]) for row in sample) > len(sample) / 2 and delimiter in ", ":
        raise UserError(
            f"Its rows have {width} fields under {len(header.names)} column names, as happens "
            "when values hold the separator. Export it with semicolons or tabs."
        )
    parser = _Parser(header, delimiter, decimal, texts, width, options)
    is_repeated = not header.is_series and any(line.strip() and line in body for line in head[-2:])
    if header.others or is_repeated:
        limits.check_in_memory(path.stat().st_size)
        rows = split(decoding.lines(b"".join(head)), delimiter) + parser.rows(
            itertools.chain([body], chunks)
        )
        table = from_rows(
            untyped, rows, replace(options, decimal="comma" if decimal == "," else "point")
        )
    else:
        table = assemble(
            header, parser.blocks(itertools.chain([body], chunks)), texts, decimal, options
        )
    for own in (table, *table.others):
        own.notes += parser.notes()
    table.rows += parser.misshapen
    return table


def split(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    """Each line on its own, so that a stray quote cannot swallow the lines after it."""
    return [_fields(line, delimiter) for line in lines]


@dataclass(frozen=True)
class _Dialect:
    """`is_wrapped` if each line is in quotes as a whole."""

    encoding: str
    is_wrapped: bool
    delimiter: str = ""

    def chunks(self, path: Path) -> Iterator[bytes]:
        """Later chunks have their names mended only if Arrow cannot parse them."""
        chunks = decoding.chunks(path, self.encoding)
        chunks = map(decoding.unwrapped, chunks) if self.is_wrapped else chunks
        return itertools.chain(map(decoding.unbroken, itertools.islice(chunks, 1)), chunks)


def _head_rows(
    path: Path, options: Options, count: int
) -> Iterator[tuple[_Dialect, list[list[str]]]]:
    """The first rows of a file in each dialect that it may have."""
    for encoding in decoding.encodings(path, options.encoding):
        for is_wrapped in (False, True):
            dialect = _Dialect(encoding, is_wrapped)
            first = b"".join(itertools.islice(dialect.chunks(path), 2))
            lines = decoding.lines(b"\n".join(first.splitlines()[:count]))
            for delimiter in DELIMITERS:
                if any(delimiter in line for line in lines):
                    yield replace(dialect, delimiter=delimiter), split(lines, delimiter)
            # One column has no delimiter, though it may have decimal commas.
            if not any(mark in line for line in lines for mark in "\t;"):
                yield replace(dialect, delimiter=";"), split(lines, ";")
            if not any(line.startswith('"') for line in lines):
                break


def _dialect(path: Path, options: Options) -> tuple[_Dialect, Header]:
    likeliest: list[list[str]] = []
    most = 0
    # The header is nearly always near the top, and looking there first is much quicker.
    for count in (_QUICK_ROWS, limits.HEADER_ROWS):
        uncounted = []  # Garbled by a wrong encoding, a header has only its units left.
        for dialect, rows in _head_rows(path, options, count):
            header = find_header(rows, options)
            if header and _is_split_rightly(header, rows, dialect.delimiter):
                if header.is_series or header.axis_role:
                    return dialect, header
                uncounted.append((dialect, header, rows))
            numbers = sum(is_amount(text) for row in rows[-_QUICK_ROWS:] for text in row)
            is_plain = dialect.delimiter in "\t;" and any(len(row) > 1 for row in rows)
            if numbers > most and (is_plain or not most):
                likeliest, most = rows, numbers
        for dialect, header, rows in uncounted[:1]:
            check_no_axis(header, rows[header.first_row :], options)
            return dialect, header
    raise not_understood(likeliest, options)


def _is_split_rightly(header: Header, rows: list[list[str]], delimiter: str) -> bool:
    """Split at spaces, a name of two words puts every later name over the wrong column."""
    if len(header.names) == 1:
        return all(len(row) <= 1 for row in rows) and delimiter == ";"
    if delimiter != " ":
        return True
    records = [row for row in rows[header.first_row :] if _is_record(row, header)]
    return any(len(row) >= len(header.names) for row in records)


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _SPACED.findall(line) if "(" in line or "[" in line else line.split()
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _is_record(row: list[str], header: Header) -> bool:
    """Whether a row holds measurements, as opposed to a title, a header or a step's totals."""
    if any(text.strip() for text in row[: header.indent]):
        return False
    if not header.is_series:
        keys = (header.columns.get(role) for role in (header.axis_role, header.capacity_role))
        texts = [row[key.index] for key in keys if key and key.index < len(row)]
        if not texts or TOTAL.match(row[0]):
            return False
        return any(map(is_amount, texts)) or sum(bool(NUMBER.match(text)) for text in row) > 1
    key = header.columns["voltage"].index
    if len(row) <= key:
        return False
    return bool(NUMBER.match(row[key])) or sum(bool(NUMBER.match(text)) for text in row) > 1


@dataclass
class _Parser:
    header: Header
    delimiter: str
    decimal: str
    texts: set[str]
    width: int
    options: Options
    misshapen: int = 0
    records: int = 0
    headers: int = 0
    half_written: bool = False
    step_name: str = ""
    recent: list[bytes] = field(default_factory=list)

    def blocks(self, chunks: Iterable[bytes]) -> Iterator[Block]:
        """Arrow lets go of the interpreter, so the next chunks are parsed while one is used."""
        whole = self._whole(chunks)
        if (first := next(whole, None)) is not None:  # A small file is done before a thread starts.
            yield self._block(first, self._regular(first))
        ahead: deque[tuple[bytes, Future[Block | None]]] = deque()
        with ThreadPoolExecutor(_THREADS) as pool:
            for chunk in whole:
                ahead.append((chunk, pool.submit(self._regular, chunk)))
                if len(ahead) > _THREADS:
                    chunk, regular = ahead.popleft()
                    yield self._block(chunk, regular.result())
            yield from (self._block(chunk, regular.result()) for chunk, regular in ahead)

    def rows(self, chunks: Iterable[bytes]) -> list[list[str]]:
        """Every row as text, but for those whose fields have slipped under other columns."""
        lines = (line for chunk in self._whole(chunks) for line in decoding.lines(chunk))
        rows, most = split(lines, self.delimiter), max(self.width, len(self.header.names))
        kept = [row for row in rows if not any(text.strip() for text in row[most:])]
        self.records, self.misshapen = len(kept), len(rows) - len(kept)
        return kept

    def _whole(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in filter(None, map(_without_total, chunks)):
            if not chunk.endswith((b"\n", b"\r")) and self._is_half_written(chunk):
                self.half_written = True
                continue
            self.recent = chunk[-_TAIL_BYTES:].splitlines()[1:][-_COMPARED_ROWS:] or [chunk.strip()]
            yield chunk

    def _block(self, chunk: bytes, regular: Block | None) -> Block:
        block = regular or self._row_by_row(chunk)
        self.records += len(next(iter(block.values())))
        return block

    def notes(self) -> list[Note]:
        if self.misshapen > max(2, self.records / 10):
            raise UserError(
                f"{self.misshapen} rows do not have the {self.width} fields of the others. "
                "Export it again."
            )
        found = (
            (self.half_written, "damaged_rows", "the last line is half written: left out"),
            (
                self.misshapen,
                "damaged_rows",
                f"{self.misshapen} rows with too many or too few fields: left out",
            ),
            (
                self.headers,
                "several_exports",
                f"the file holds {self.headers + 1} tests or exports, each under its own header: "
                "read as one cell",
            ),
        )
        return [Note.info(code, text) for count, code, text in found if count]

    def _regular(self, chunk: bytes) -> Block | None:
        columns = self.header.columns
        if self.header.indent or self.delimiter == " ":
            return None
        types = {
            str(column.index): pa.string() if role in self.texts else _float_type(role)
            for role, column in columns.items()
        }
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(chunk),
                pyarrow.csv.ReadOptions(
                    column_names=list(map(str, range(self.width))),
                    use_threads=False,
                    block_size=limits.LINE_BYTES,
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=self.decimal,
                    null_values=["", "N/A", "NA", "NaN", "nan"],
                ),
            )
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        if b'"' in chunk and parsed.num_rows != chunk.count(b"\n"):
            return None  # An open quote may have swallowed rows.
        found = {role: parsed[str(column.index)] for role, column in columns.items()}
        return {
            role: column.combine_chunks() if role in self.texts else column.to_numpy()
            for role, column in found.items()
        }

    def _row_by_row(self, chunk: bytes) -> Block:
        header = self.header
        least = max(column.index for column in header.columns.values()) + 1
        most = max(self.width, len(header.names))
        records, step_names = [], []
        for row in split(decoding.lines(decoding.unbroken(chunk)), self.delimiter):
            if not _is_record(row, header):
                self._other_row(row)
            elif len(row) > most and any(text.strip() for text in row[most:]):
                self.misshapen += 1
            else:
                records.append(row + [""] * (least - len(row)))
                step_names.append(self.step_name)
        block: Block = {
            role: pa.array([row[column.index] for row in records], pa.string())
            for role, column in header.columns.items()
        }
        if header.indent:
            block.setdefault("mode", pa.array(step_names, pa.string()))
        return block

    def _other_row(self, row: list[str]) -> None:
        if self.header.indent:
            if any(text.strip() for text in row[: self.header.indent]):
                self.step_name = next((text for text in row if values.direction(text)), "")
        elif row and NUMBER.match(row[0]) and len(row) < self.width:
            self.misshapen += 1
        elif len(row) > 2 and (again := match(row, self.options)).is_series:
            self.headers += 1
            for role, column in again.columns.items():
                first = self.header.columns.get(role, column)
                if column.index != first.index or column.unit not in ("", first.unit):
                    raise UserError(
                        f"Its columns change part of the way down ({column.name!r}). Save each "
                        "part as a file of its own, in one folder."
                    )

    def _is_half_written(self, line: bytes) -> bool:
        """For a last line with no line end, which may or may not be whole."""
        *earlier, row = split(decoding.lines(b"\n".join([*self.recent, line])), self.delimiter)
        earlier = [other for other in earlier if _is_record(other, self.header)]
        if not earlier or (not any(map(NUMBER.match, row)) and not row[0][:1].isdigit()):
            return False
        if len(row) < min(map(len, earlier)):
            return True
        if len(row) - 1 not in self.header.indices:
            return False
        decimals = {_decimals(other[-1]) for other in earlier}
        unfinished = re.search(r"(^|\d[eE]|[-+.,])$", row[-1]) and all(r[-1] for r in earlier)
        return bool(unfinished) or (len(decimals) == 1 and _decimals(row[-1]) < min(decimals))


def _float_type(role: str) -> pa.DataType:
    return pa.float64() if role in DOUBLE_ROLES else pa.float32()


def _without_total(chunk: bytes) -> bytes:
    tail = chunk[-_TAIL_BYTES:]
    last = tail[tail.rstrip().rfind(b"\n") + 1 :]
    return chunk[: -len(last)] if TOTAL.match(last.decode(errors="replace")) else chunk


def _decimals(text: str) -> int:
    found = re.search(r"[.,](\d.*)", text)
    return len(found[1]) if found else 0
