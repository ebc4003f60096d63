"""The message for input that changed nothing."""

import hashlib
from datetime import datetime
from typing import TypeAlias

from schemas import BadInput, Event, limits
from schemas.outputs import Rejected, Source

# A file's name, or a topic and partition; the line or offset; the bytes.
Origin: TypeAlias = tuple[str | tuple[str, int], int, bytes]
QUOTED_BYTES = 4 * limits.REJECTED_INPUT_CHARACTERS  # a character takes four at most


def rejection(origin: Origin, problem: BadInput, event: Event | None, ts: datetime) -> Rejected:
    place, number, raw = origin
    if isinstance(place, str):
        source = Source(file=place, line=number)
        name = place.replace("\\", "/").rpartition("/")[2]  # so that the id is the same from any folder
    else:
        topic, partition = place
        source, name = Source(topic=topic, partition=partition, offset=number), f"{topic}/{partition}"
    text = raw[:QUOTED_BYTES].decode(errors="replace").rstrip("\r\n")[: limits.REJECTED_INPUT_CHARACTERS]
    digest = hashlib.blake2b(f"{name}\n{text}".encode(errors="replace"), digest_size=8).hexdigest()
    return Rejected(
        schema=1,
        id=f"rejected-{digest}-{number}",
        ts=ts,
        pair=event.pair if event else None,
        book=getattr(event, "book", None),
        code=problem.code,
        reason=str(problem).encode(errors="replace").decode(),
        source=source,
        input=text,
    )
