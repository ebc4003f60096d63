"""Logs go to standard error: plain lines on a terminal, one JSON object a line anywhere else."""

import logging
import os
import sys
import traceback
from datetime import UTC, datetime

from engine.plain_json import text_fields


def whereabouts(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {os.path.basename(frames[-1].filename)}:{frames[-1].lineno}" if frames else ""
    return f"{error!r}{place}"


class _Format(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message, when = record.getMessage(), datetime.fromtimestamp(record.created, UTC)
        if record.exc_info and record.exc_info[1]:
            message += f": {whereabouts(record.exc_info[1])}"
        if sys.stderr.isatty():
            # A book's name must not steer the terminal or forge a line.
            text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
            return f"{when.astimezone():%H:%M:%S} {record.levelname.lower():7} {text}"
        ts = when.isoformat(timespec="milliseconds")
        return text_fields(ts=ts, level=record.levelname.lower(), logger=record.name, message=message)


def set_up_logs() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Format())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.captureWarnings(True)
