"""HTML from plain text. Only `Html` goes in unescaped, and users' text never goes into a chart."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
import orjson

from engine.core.output.wording import amount

# Told apart by the colour-blind too (Okabe and Ito).
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c8c8c")
INK = "#1c2430"
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Html(str):
    """Markup that is ready."""


def join(*parts: str) -> Html:
    return Html("".join(part if isinstance(part, Html) else _escaped(part) for part in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    written = "".join(
        f' {key.strip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items()
    )
    return Html(f"<{name}{written}>{join(*children)}</{name}>")


def note(text: str, kind: str = "note") -> Html:
    return tag("p", text, class_=kind)


def money(value: float) -> str:
    return "0" if abs(value) < 1e-9 else amount(value)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> Html:
    """The first `words` columns are words, the rest numbers."""

    def line(cell: str, cells: Sequence[str]) -> Html:
        return tag(
            "tr", *(tag(cell, text, class_="word" if n < words else "") for n, text in enumerate(cells))
        )

    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", line("th", headings)), body), class_="table")


def chart(
    title: str, traces: Iterable[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any
) -> Html:
    """`x` and `y` are plotly's axes. A chart is drawn when it is first shown."""
    figure = {"data": list(traces), "layout": {"xaxis": x, "yaxis": y, **layout}}
    # orjson hands `default` the arrays that it cannot read in place, such as a column of a table.
    text = orjson.dumps(figure, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    data = tag("script", Html(text.replace("<", "\\u003c")), type="application/json")
    return tag("figure", tag("figcaption", title), tag("div", class_="chart"), data)


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def side_by_side(*parts: Html) -> Html:
    return tag("div", *parts, class_="columns")


def document(title: str, *body: Html) -> bytes:
    from plotly.offline import get_plotlyjs

    def own(name: str) -> Html:
        return Html(files(__package__).joinpath(name).read_text(encoding="utf-8"))

    metas = Html(
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
    )
    head = tag("head", metas, tag("title", title), tag("style", own("page.css")))
    scripts = tag("script", Html(get_plotlyjs())), tag("script", own("page.js"))
    page = tag("html", head, tag("body", tag("main", tag("h1", title), *body), *scripts), lang="en")
    return f"<!doctype html>\n{page}\n".encode()


def _escaped(text: str) -> str:
    return escape("".join(c if c.isprintable() else ascii(c)[1:-1] for c in text))
