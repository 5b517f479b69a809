"""Bytes -> whole lines of UTF-8 with LF ends, a few megabytes at a time."""

import codecs
import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from battbench.data.cyclers import limits
from battbench.errors import UserError

CHUNK_BYTES = 4 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "gb18030", "cp850", "mac-roman")
_STRAY = b"\x00\x1a"
_WRAPPED = re.compile(rb'(?m)^"((?:[^"\n]|"")*)"[,;\t]*(?=\r?$)')
_BROKEN = re.compile(rb'(?<![^,;\t|\n])"[^"\n,;\t]{0,99}(\n[^"\n,;\t]{0,99}){1,3}"(?![^,;\t|\r\n])')


def encodings(path: Path, chosen: str | None) -> tuple[str, ...]:
    """The encodings that the file may have. Its column names decide between code pages."""
    with opened(path) as file:
        head = file.read(2**18)
    for mark, name in _MARKS:
        if head.startswith(mark):
            return (name,)
    if chosen:
        return (chosen,)
    for name, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high.count(0) > len(high) / 2 > low.count(0):
            return (name,)
    text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(head)
    faults = text.count("\ufffd") - head.count("\ufffd".encode())
    # One stray byte does not undo a file that is otherwise UTF-8.
    is_utf8 = not faults or len(re.findall(r"[^\x00-\x7f]", text)) > 4 * faults
    return ("utf-8",) if is_utf8 else _CODE_PAGES


def chunks(path: Path, encoding: str) -> Iterator[bytes]:
    """Only the last chunk may lack a final line end, and then it is that one line."""
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    keeps_ascii = encoding in ("utf-8", "cp1252", "cp850", "mac-roman")
    packed_bytes, size_bytes, rest = path.stat().st_size, 0, b""
    with opened(path) as file:
        while raw := file.read(CHUNK_BYTES):
            size_bytes += len(raw)
            limits.check_size(size_bytes)
            limits.check_packing(packed_bytes, size_bytes)
            if not (keeps_ascii and raw.isascii()):
                raw = decoder.decode(raw).replace("\ufeff", "").encode(errors="replace")
            if b"\r" in raw and raw.count(b"\n", 0, 2**16) < raw.count(b"\r", 0, 2**16) - 1:
                raw = re.sub(rb"\r+\n?", b"\n", raw)
            end = raw.rfind(b"\n") + 1
            end = max(end, raw.rfind(b"\r", end) + 1)
            whole = b"".join([rest, memoryview(raw)[:end]]) if end else b""
            rest = raw[end:] if end else rest + raw
            if len(rest) > limits.LINE_BYTES:
                raise UserError(
                    f"It has a line longer than the limit of {limits.LINE_BYTES:,} bytes, so it "
                    "is damaged or no table. Export it again."
                )
            if whole:
                yield _without_strays(whole)
    if rest := _without_strays(rest).rstrip(b" "):
        yield rest


def lines(chunk: bytes) -> list[str]:
    return [line.decode(errors="replace") for line in chunk.splitlines()]


def unwrapped(chunk: bytes) -> bytes:
    """Without the quotes that a spreadsheet puts round lines which it has read as one column."""
    return _WRAPPED.sub(lambda line: line[1].replace(b'""', b'"'), chunk)


def unbroken(chunk: bytes) -> bytes:
    """With a space for each line break inside a short quoted name."""
    if b'"' not in chunk:
        return chunk
    letters = np.frombuffer(chunk, np.uint8)
    quotes, ends = (np.flatnonzero(letters == ord(mark)) for mark in '"\n')
    if not (np.searchsorted(quotes, ends) % 2).any():
        return chunk
    return _BROKEN.sub(lambda name: re.sub(rb"[\r\n]+", b" ", name[0]), chunk)


def _without_strays(data: bytes) -> bytes:
    return data.translate(None, _STRAY) if any(byte in data for byte in _STRAY) else data


def opened(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")
