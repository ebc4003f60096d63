"""Reading files as a command would, and seeing the result as plain data."""

import json

from engine.files import read_events
from schemas import BadInput, decode
from schemas.settings import Settings
from schemas.settings.files import FileSettings


def read(*paths, **options):
    """Each event as its JSON, and each bad row as (row, reason)."""
    events, bad = [], []
    for event, (_, number, line) in read_events(paths, Settings(files=FileSettings(**options))):
        if isinstance(event, BadInput):
            bad.append((number, str(event)))
        else:
            assert decode(line) == event
            events.append(json.loads(line.decode("utf-8-sig")))
    return events, bad


def clean(*paths, **options):
    events, bad = read(*paths, **options)
    assert bad == []
    return events


def of_type(kind, events):
    return [event for event in events if event["type"] == kind]


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
