"""The addresses, and the server."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from ...config.errors import InputError
from ...daemon.store.queries import read_after
from ..reports.pages.rendering import REPORT_POLICY, STYLE
from .charts import PERIODS
from .feed import Feed, Interval, Wakeup
from .guard import CONFINED, Access, Guard
from .lane import FollowedLane
from .pictures import Thumbnail, report
from .views import Views
from .worker import Overloaded, Worker

_STATIC = Path(__file__).with_name("static")
_PROMPT, _SLOW, _CAMERA = Interval(0.2, 1.0), Interval(1.0, 1.0), Interval(0.3, 0.3)
_WAIT_S = 1.0  # at most, for a change: the answer also tells a page that its server is there


class Site:
    def __init__(self, lanes: Sequence[FollowedLane], worker: Worker, changes: Wakeup) -> None:
        self._lanes, self._worker, self._changes = lanes, worker, changes
        self._views = Views(lanes, worker)
        self._feeds: dict[tuple[object, ...], Feed] = {}
        self._style = STYLE + (_STATIC / "live.css").read_text(encoding="utf-8")
        self._script = (_STATIC / "live.js").read_text(encoding="utf-8")

    def app(self) -> Starlette:
        routes = {
            "/": self._home,
            "/lanes/{lane:int}/": partial(self._of_lane, _PROMPT, self._views.line),
            "/lanes/{lane:int}/trends": self._trends,
            "/lanes/{lane:int}/gauge": partial(self._of_lane, _SLOW, self._views.gauge),
            "/lanes/{lane:int}/setup": partial(self._of_lane, _CAMERA, self._views.setup),
            "/lanes/{lane:int}/thumbnails/{name}": self._thumbnail,
            "/lanes/{lane:int}/verdicts/{seq:int}": self._report,
            "/search": self._search,
            "/live.css": lambda _: Response(self._style, media_type="text/css"),
            "/live.js": lambda _: Response(self._script, media_type="text/javascript"),
        }
        handlers: dict[Any, Any] = dict.fromkeys((HTTPException, InputError, Overloaded), self._problem)
        return Starlette(routes=[Route(*route) for route in routes.items()], exception_handlers=handlers)

    async def _home(self, request: Request) -> Response:
        if len(self._lanes) > 1:
            return await self._live(request, _PROMPT, self._views.overview)
        return await self._live(request, _PROMPT, self._views.line, self._lanes[0])

    async def _of_lane(self, interval: Interval, view: Callable[..., str], request: Request) -> Response:
        return await self._live(request, interval, view, self._lane(request))

    async def _trends(self, request: Request) -> Response:
        hours = request.query_params.get("hours", "8")
        if hours not in map(str, PERIODS):
            raise HTTPException(HTTPStatus.BAD_REQUEST, f"The hours must be one of {list(PERIODS)}.")
        return await self._live(request, _SLOW, self._views.trends, self._lane(request), int(hours))

    async def _live(
        self, request: Request, interval: Interval, view: Callable[..., str], *arguments: object
    ) -> Response:
        if (key := (view, *arguments)) not in self._feeds:
            self._feeds[key] = Feed(partial(view, *arguments), interval, self._changes)
        shown, may_wait = request.headers.get("if-none-match"), "wait" in request.headers.get("prefer", "")
        rendering = await self._feeds[key].other_than(shown, _WAIT_S if may_wait else 0)
        if rendering.tag == shown:
            return Response(status_code=HTTPStatus.NOT_MODIFIED, headers={"ETag": rendering.tag})
        return HTMLResponse(rendering.body, headers={"ETag": rendering.tag})

    def _thumbnail(self, request: Request) -> Response:
        match self._worker.remembered(request.scope["path"]):
            case Thumbnail(png=bytes(png)):
                return Response(png, media_type="image/png")
        raise HTTPException(HTTPStatus.NOT_FOUND, "This picture is no longer kept.")

    async def _report(self, request: Request) -> Response:
        lane, seq = self._lane(request), min(request.path_params["seq"], 2**63 - 1)
        verdicts = await run_in_threadpool(lambda: list(read_after(lane.store, seq - 1, seq)))
        if not verdicts:
            raise HTTPException(HTTPStatus.NOT_FOUND, "The store does not hold this verdict.")
        arguments = lane.settings, verdicts[0], lane.recording(verdicts[0]), f"/lanes/{lane.number}/"
        page = await asyncio.wrap_future(self._worker.submit(report, *arguments))
        return HTMLResponse(page, headers={"Content-Security-Policy": f"{REPORT_POLICY}; {CONFINED}"})

    def _search(self, request: Request) -> Response:
        text = request.query_params.get("q", "")
        found, faults = self._views.search(text)
        if not found and text != text.strip():
            found, faults = self._views.search(text.strip())
        if len(found) == 1 and found[0].kind == "Cell" and len(found[0].listed) == 1 and not faults:
            return RedirectResponse(f"/lanes/{found[0].lane.number}/verdicts/{found[0].listed[0].seq}")
        return HTMLResponse(self._views.results(text, found, faults))

    def _lane(self, request: Request) -> FollowedLane:
        if not 1 <= (number := request.path_params["lane"]) <= len(self._lanes):
            raise HTTPException(HTTPStatus.NOT_FOUND, "There is no such lane.")
        return self._lanes[number - 1]

    def _problem(self, _: Request, error: Exception) -> Response:
        status, text = HTTPStatus.SERVICE_UNAVAILABLE, str(error)
        if isinstance(error, HTTPException):
            status, text = HTTPStatus(error.status_code), error.detail
        return HTMLResponse(self._views.problem(status.phrase, text), status)


def serve(site: Site, access: Access, listener: socket.socket) -> None:
    """Until SIGTERM or SIGINT, which is then raised again."""
    config = uvicorn.Config(
        Guard(site.app(), access),
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])
