"""JSON for a few fields of free text, such as a log record or a refusal."""

import re

import orjson

_NOT_ASCII = re.compile(r"[^\x00-\x7e]")


def text_fields(**fields: str) -> str:
    """One line of ASCII, which is valid JSON in a stream of any encoding.

    A lone surrogate, as in a file name that is not UTF-8, is no character: it is spelled out.
    """
    valid = {name: text.encode(errors="backslashreplace").decode() for name, text in fields.items()}
    return _NOT_ASCII.sub(_escaped, orjson.dumps(valid).decode())


def _escaped(character: re.Match[str]) -> str:
    return "".join(f"\\u{unit}" for unit in character[0].encode("utf-16-be").hex(" ", 2).split())
