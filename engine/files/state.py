"""The state as a file: a header line, then the state topic's records, one to a line."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import msgspec

from engine.core.state.decoding import check_format
from engine.core.state.records import FORMAT, StateError


class _Header(msgspec.Struct):
    format: int
    checksum: str = ""


class _Line(msgspec.Struct):
    key: str
    value: msgspec.Raw


def write_state(file: IO[bytes], records: Mapping[str, bytes]) -> None:
    body = msgspec.json.Encoder().encode_lines(
        [_Line(key, msgspec.Raw(records[key])) for key in sorted(records)]
    )
    file.write(msgspec.json.encode(_Header(FORMAT, hashlib.sha256(body).hexdigest())) + b"\n")
    file.write(body)


def read_state(path: Path) -> dict[str, bytes]:
    try:
        first, _, body = path.read_bytes().partition(b"\n")
        header = msgspec.json.decode(first, type=_Header)
        check_format(header.format, "it")
        if hashlib.sha256(body).hexdigest() != header.checksum:
            raise StateError("it is cut short or altered: its checksum does not match")
        return {line.key: bytes(line.value) for line in msgspec.json.Decoder(_Line).decode_lines(body)}
    except OSError as error:
        raise StateError(error.strerror) from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise StateError(f"it is not a saved state: {error}") from None
