"""A JSON request body, checked and split into fields without decoding its matrices."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from mmap import mmap

import msgspec
import numpy as np

from cofilter_service.errors import InputError, LimitError, MalformedRequestError
from cofilter_service.schemas.service import Limits
from cofilter_service.tables.messages import quote

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_BYTE_OFFSET = re.compile(r"\(byte (\d+)\)")
_UNPRINTABLE = re.compile(r"[\x00-\x20]+")
_UTF8_BOM = b"\xef\xbb\xbf"
# Nesting further into a matrix is refused when its cells are read, as not being a number.
_MATRIX_PREFIX_BYTES = 1024
# Far more fields than a request has.
_MOST_FIELDS = 1000


@dataclass(frozen=True)
class Body:
    """`raw` points into the bytes that were parsed, which must stay open while it lives."""

    fields: dict[str, object]
    raw: Mapping[str, msgspec.Raw]

    @property
    def raw_fields(self) -> frozenset[str]:
        return frozenset(self.raw)


class _Key:
    """A key that equals no other, so that a repeated one is not overwritten."""

    def __init__(self, name: str) -> None:
        self.name = name


def parse_body(data: bytes | mmap, limits: Limits) -> Body:
    """Decode every field but `p_values`, `feature_ids` and a list of `effects`."""
    members = _split_object(memoryview(data)[3 if data[:3] == _UTF8_BOM else 0 :], limits)
    _refuse_repeats(key.name for key in members)
    fields: dict[str, object] = {}
    raw: dict[str, msgspec.Raw] = {}
    for key, value in members.items():
        start = bytes(memoryview(value)[:_MATRIX_PREFIX_BYTES])
        if not _stays_raw(key.name, start):
            fields[key.name] = _decode_field(key.name, bytes(value), limits)
        elif start != b"null":
            _check_depth(start, limits)
            raw[key.name] = value
    return Body(fields, raw)


def _stays_raw(name: str, start: bytes) -> bool:
    return name in ("p_values", "feature_ids") or (name == "effects" and start.startswith(b"["))


def _split_object(data: memoryview, limits: Limits) -> dict[_Key, msgspec.Raw]:
    n_keys = 0

    def make_key(_: type, name: str) -> _Key:
        nonlocal n_keys
        if (n_keys := n_keys + 1) > _MOST_FIELDS:
            raise InputError(f"The body has over {_MOST_FIELDS:,} fields. Send only known ones.")
        return _Key(name)

    try:
        return msgspec.json.decode(data, type=dict[_Key, msgspec.Raw], dec_hook=make_key)
    except RecursionError:
        raise _too_deep(limits) from None
    except msgspec.ValidationError:
        _check_depth(bytes(data[:_MATRIX_PREFIX_BYTES]), limits, outer=0)
        raise MalformedRequestError(
            'The body must be a JSON object, such as {"p_values": [[0.01, 0.2], [0.5, 0.03]]}.'
        ) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise _syntax_error(data, error) from None


def _syntax_error(data: memoryview, error: Exception) -> MalformedRequestError:
    reason = str(error).removeprefix("JSON is malformed: ")
    remedy = "Send one complete JSON object, in UTF-8."
    if offset := _BYTE_OFFSET.search(reason):
        near = bytes(data[max(0, int(offset[1]) - 10) : int(offset[1]) + 10])
        reason += f", near {quote(_UNPRINTABLE.sub(' ', near.decode(errors='replace')))}"
        if re.search(rb"NaN|Infinity|NA\b|None", near):
            remedy = "JSON has no NaN or Infinity: write null for a missing value."
    return MalformedRequestError(f"The body is not valid JSON: {reason}. {remedy}")


def _decode_field(name: str, text: bytes, limits: Limits) -> object:
    _check_depth(text, limits)
    try:
        return json.loads(text.decode(), object_pairs_hook=_as_object)
    except RecursionError:
        raise _too_deep(limits) from None
    except UnicodeError:
        raise MalformedRequestError(f"{quote(name)} is not UTF-8. Send it as UTF-8.") from None
    except ValueError:
        raise MalformedRequestError(f"{quote(name)} holds a number that is too long.") from None


def _as_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    _refuse_repeats(name for name, _ in pairs)
    return dict(pairs)


def _refuse_repeats(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise MalformedRequestError(f"The key {quote(name)} appears twice. Give it once.")


def _check_depth(text: bytes, limits: Limits, outer: int = 1) -> None:
    if outer + text.count(b"[") + text.count(b"{") <= limits.max_json_depth:
        return
    steps = np.frombuffer(_STRING.sub(b"", text).translate(_DEPTH_STEPS, _NOT_BRACKETS), np.int8)
    if outer + steps.cumsum(dtype=np.int32).max(initial=0) > limits.max_json_depth:
        raise _too_deep(limits)


def _too_deep(limits: Limits) -> LimitError:
    return LimitError("The body is nested too deeply", "max_json_depth", limits.max_json_depth)
