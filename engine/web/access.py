"""Who may ask. Without a token: this machine's users. With one: whoever has it. Never another site's page."""

import hmac
import ipaddress
from pathlib import Path
from urllib.parse import parse_qs

from aiohttp import web
from aiohttp.typedefs import Handler

from engine.plain_json import text_fields
from engine.web.secrets import read_secret
from schemas.settings import SettingsError
from schemas.settings.web import WebSettings

STATIC = Path(__file__).with_name("static")
TOKEN = "CURVEDGREEKS_TOKEN"
SHORTEST_TOKEN = 16
_HEADERS = {
    # Plotly styles its charts inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def refusal(status: int, reason: str) -> web.Response:
    return web.json_response(text=text_fields(error=reason), status=status)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


class Access:
    def __init__(self, host: str, settings: WebSettings, *, shows_positions: bool = True) -> None:
        """Raises `SettingsError` rather than show positions to a network."""
        token = read_secret(TOKEN, "web.token_file", settings.token_file)
        if token is None and shows_positions and not is_loopback(host):
            raise SettingsError(
                f"--host {host} is not loopback, so it needs a token: set {TOKEN}, or `token_file` in [web]"
            )
        if token is not None and (
            len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable())
        ):
            raise SettingsError(f"the token must be at least {SHORTEST_TOKEN} printable ASCII characters")
        self._token, self._local_only = token, token is None and is_loopback(host)
        # Browsers hand a cookie to every port of a host, so it is not the token itself.
        self._session = hmac.new((token or "").encode(), b"page", "sha256").hexdigest()
        self._cookie = f"curvedgreeks-{hmac.new(self._session.encode(), b'name', 'sha256').hexdigest()[:8]}"
        self._open = {"/healthz", "/readyz", "/login", "/static/page.css", "/static/icon.svg"}
        if not settings.book_metrics:
            self._open.add("/metrics")

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=64 * 1024)
        app.on_response_prepare.append(_add_headers)
        if self._token:
            app.add_routes([web.get("/login", _login_page), web.post("/login", self._log_in)])
        return app

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        name, _, port = request.host.rpartition(":")
        # A site can point its own name at 127.0.0.1, and would then be this page's origin.
        if self._local_only and not is_loopback(name if port.isdigit() else request.host):
            return refusal(403, "without a token, the page answers only to localhost and loopback addresses")
        if _from_another_site(request):
            return refusal(403, "requests from other sites' pages are refused")
        if self._token and request.path not in self._open and not self._known(request, self._token):
            if request.path == "/":
                raise web.HTTPSeeOther("login")
            response = refusal(401, "send the token as `Authorization: Bearer TOKEN`")
            response.headers["WWW-Authenticate"] = "Bearer"
            return response
        return await handler(request)

    def _known(self, request: web.Request, token: str) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        return (scheme.lower() == "bearer" and _same(given, token)) or _same(
            request.cookies.get(self._cookie, ""), self._session
        )

    async def _log_in(self, request: web.Request) -> web.Response:
        given = parse_qs((await request.read()).decode(errors="replace")).get("token", [""])[0]
        if not _same(given.strip(), self._token or ""):
            return web.Response(status=303, headers={"Location": "login#wrong"})
        response = web.Response(status=303, headers={"Location": "./"})
        secure = request.headers.get("Origin", "").startswith("https:")
        response.set_cookie(self._cookie, self._session, httponly=True, samesite="Lax", secure=secure)
        return response


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _from_another_site(request: web.Request) -> bool:
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site in ("cross-site", "same-site"):
        a_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        return not (a_link and request.path in ("/", "/login"))
    return site != "same-origin" and origin is not None and origin.partition("://")[2] != request.host


async def _login_page(_: web.Request) -> web.StreamResponse:
    return web.FileResponse(STATIC / "login.html")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    response.headers["Cache-Control"] = "no-cache" if isinstance(response, web.FileResponse) else "no-store"
