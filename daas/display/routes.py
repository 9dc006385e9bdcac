"""What the display serves over HTTP, and to whom."""

import contextlib
import ipaddress
from collections.abc import Collection
from pathlib import Path

import msgspec
from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler, Middleware

from daas.display.board import Entry
from daas.display.feed import Feed
from daas.errors import BadInputError
from daas.formats.settings.display import DisplaySettings

PAGE = Path(__file__).with_name("page")
LANGUAGES = Path(__file__).with_name("languages")

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",  # a kiosk must not mix the files of two versions
}
_LARGEST_REQUEST = 4096  # bytes
_FORGET_AFTER = 10.0  # s without a request from a page


class _TripRequest(msgspec.Struct):
    trip: str


def application(feed: Feed, settings: DisplaySettings) -> web.Application:
    preferences = _preferences(settings)

    async def index(_: web.Request) -> web.StreamResponse:
        return web.FileResponse(PAGE / "index.html")

    async def get_preferences(_: web.Request) -> web.Response:
        return web.json_response(preferences)

    async def updates(request: web.Request) -> web.StreamResponse:
        socket = web.WebSocketResponse(
            receive_timeout=_FORGET_AFTER, compress=False, max_msg_size=_LARGEST_REQUEST
        )
        await socket.prepare(request)
        seen: dict[str, Entry] = {}
        with contextlib.suppress(TimeoutError, ConnectionError):
            while (await socket.receive()).type is WSMsgType.TEXT:
                await socket.send_str(msgspec.json.encode(await feed.update(seen)).decode())
        return socket

    async def select_trip(request: web.Request) -> web.Response:
        try:
            trip = msgspec.json.decode(await request.read(), type=_TripRequest).trip
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise web.HTTPBadRequest(text='expected {"trip": "<id>"}') from None
        outcome = await feed.select_trip(trip)
        status = {"selected": 200, "unanswered": 504}.get(outcome, 409)
        return web.json_response({"outcome": outcome}, status=status)

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    names = {name.lower() for name in ("localhost", settings.host, *settings.names)}
    app = web.Application(middlewares=[_guard(names)], client_max_size=_LARGEST_REQUEST)
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/", index)
    app.router.add_static("/page", PAGE)
    app.router.add_get("/preferences", get_preferences)
    app.router.add_get("/updates", updates)
    app.router.add_post("/trip", select_trip)
    return app


def _preferences(settings: DisplaySettings) -> dict[str, object]:
    files = sorted(LANGUAGES.glob("*.json"))
    languages = {file.stem: msgspec.json.decode(file.read_bytes()) for file in files}
    if settings.language not in languages:
        raise BadInputError(
            f'display.language: there is no "{settings.language}"; use {" or ".join(languages)}'
        )
    defaults = {
        "language": settings.language,
        "units": settings.units,
        "theme": settings.theme,
        "chime": "on" if settings.chime else "off",
    }
    return {"defaults": defaults, "languages": languages}


def _guard(names: Collection[str]) -> Middleware:
    """Origin keeps other sites out; Host, a site that has pointed its own name at our address."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not _is_ours(host, names):
            raise web.HTTPForbidden(text="unknown host name: list it in display.names")
        origin = request.headers.get("Origin")
        if origin is None and request.method in ("GET", "HEAD"):
            return await handler(request)
        if origin not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="only the display's own page may ask this")
        return await handler(request)

    return guard


def _is_ours(host: str, names: Collection[str]) -> bool:
    """An address is always ours: unlike a name, it cannot be pointed elsewhere."""
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name in names
    return True
