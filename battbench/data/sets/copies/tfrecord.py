"""TensorFlow's record files, read without TensorFlow.

The files are pinned by checksum, so their own CRCs are not checked.
"""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

_HEADER = struct.Struct("<QI")
_FOOTER_BYTES = 4
_VARINT, _LENGTH_DELIMITED = 0, 2


def records(content: bytes) -> Iterator[bytes]:
    """The payloads of a TFRecord file."""
    at = 0
    while at < len(content):
        length, _ = _HEADER.unpack_from(content, at)
        at += _HEADER.size
        yield content[at : at + length]
        at += length + _FOOTER_BYTES


def tensor(payload: bytes) -> np.ndarray:
    """A `TensorProto` of float32."""
    fields = dict(_fields(payload))
    shape = [dict(_fields(dimension))[1] for _, dimension in _fields(fields[2])]
    return np.frombuffer(fields[4], "<f4").reshape(shape)


def example(payload: bytes) -> dict[str, np.ndarray]:
    """A `tf.train.Example` whose features are all lists of floats."""
    features = {}
    for _, entry in _fields(dict(_fields(payload))[1]):
        name, feature = (value for _, value in sorted(_fields(entry)))
        float_list = dict(_fields(feature))[2]
        features[name.decode()] = np.frombuffer(dict(_fields(float_list))[1], "<f4")
    return features


def _fields(message: bytes) -> Iterator[tuple[int, Any]]:
    """The numbered fields of a protocol buffer: whole numbers, or bytes."""
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        number, wire_type = divmod(key, 8)
        value, at = _varint(message, at)
        if wire_type == _VARINT:
            yield number, value
        elif wire_type == _LENGTH_DELIMITED:
            yield number, message[at : at + value]
            at += value
        else:
            raise ValueError(f"field {number} has wire type {wire_type}, which is not read")


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        byte = message[at]
        value |= (byte & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if byte < 0x80:
            return value, at
