"""The addresses that the server answers."""

import json
import mimetypes
import secrets
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import (
    FileResponse,
    HTMLResponse,
    JSONResponse,
    Response,
    StreamingResponse,
)
from starlette.routing import Route

from epinetics._base.errors import InputError
from epinetics._base.version import __version__
from epinetics.explorer import limits
from epinetics.explorer.answers import comparisons, downloads, fitting, outbreak, pictures
from epinetics.explorer.answers.reading import reading
from epinetics.explorer.answers.threshold import threshold
from epinetics.explorer.gallery import gallery
from epinetics.explorer.jobs import Job, Jobs
from epinetics.reports.page import SCRIPTS, STYLE, shared_file

ANSWERS: dict[str, Callable[[Job], None]] = {
    "pictures": pictures.pictures,
    "threshold": threshold,
    "outbreak": outbreak.outbreak,
    "difference": comparisons.difference,
    "strategies": comparisons.strategies,
    "fit": fitting.fit,
    "reading": reading,
    "download": downloads.download,
}
_STATIC = files(__package__) / "static"
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows' own list may be wrong
_POLICY = (
    "default-src 'none'; base-uri 'none'; form-action 'none'; connect-src 'self'; "
    "img-src data: blob:; style-src 'self' 'unsafe-inline'; script-src 'self' 'nonce-{nonce}'"
)


def make_app(jobs: Jobs, token: str, opening: Mapping[str, Any]) -> Starlette:
    """`opening` is what a new tab starts from."""
    kept = jobs.workspace.files

    async def page(_: Request) -> Response:
        nonce = secrets.token_urlsafe(16)
        address = {name: f"./static/{name}?token={token}" for name in _static_files()}
        modules = {
            name.removesuffix(".js"): address[name]
            for name in address
            if name.endswith(".js") and name not in SCRIPTS
        }
        text = _template().render(
            address=address,
            styles=[STYLE, "explorer.css"],
            scripts=SCRIPTS,
            modules=modules,
            nonce=nonce,
            opening={**opening, "most_upload_bytes": limits.MOST_UPLOAD_BYTES},
            gallery=gallery(),
            version=__version__,
        )
        headers = {
            "Content-Security-Policy": _POLICY.format(nonce=nonce),
            "Cross-Origin-Resource-Policy": "cross-origin",  # so that a notebook can frame it
        }
        return HTMLResponse(text.encode(errors="backslashreplace"), headers=headers)

    async def static(request: Request) -> Response:
        if (name := request.path_params["name"]) not in _static_files():
            raise HTTPException(404)
        kind = _TYPES[name[name.rindex(".") :]]
        headers = {"Cache-Control": "private, max-age=86400"}  # the token is in its address
        return Response(_static_files()[name], headers=headers, media_type=kind)

    async def answer(request: Request) -> Response:
        if (kind := request.path_params["kind"]) not in ANSWERS:
            raise HTTPException(404)
        if _length(request) > limits.MOST_REQUEST_BYTES:
            raise InputError(f"A request may be {limits.MOST_REQUEST_BYTES / 1e6:g} MB.")
        try:
            asked = json.loads(await request.body())
            lane, number = f"{asked['tab']} {kind}", int(asked["number"])
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise InputError("A request is a JSON object with a tab and a number.") from None
        job = Job(jobs, asked, limits.MOST_SECONDS_TO_FIT if kind == "fit" else limits.MOST_SECONDS)
        lines = jobs.stream(ANSWERS[kind], job, lane, number)
        return StreamingResponse(lines, media_type="application/x-ndjson")

    async def upload(request: Request) -> Response:
        name = request.query_params.get("name", "")
        return JSONResponse({"name": await kept.upload(name, _length(request), request.stream())})

    async def download(request: Request) -> Response:
        if (path := kept.download(request.path_params["key"])) is None or not path.is_file():
            raise HTTPException(404)
        kind = mimetypes.guess_type(path)[0] or "text/plain"
        return FileResponse(path, filename=path.name, media_type=kind)

    return Starlette(
        routes=[
            Route("/", page),
            Route("/static/{name}", static),
            Route("/answers/{kind}", answer, methods=["POST"]),
            Route("/files", upload, methods=["POST"]),
            Route("/downloads/{key}", download),
        ],
        exception_handlers={InputError: _refused, ClientDisconnect: _refused},
    )


def _refused(_: Request, error: Exception) -> Response:
    return Response(json.dumps({"error": str(error)}), 400, media_type="application/json")


def _length(request: Request) -> int:
    """The server reads no more of a body than it is said to have."""
    length = request.headers.get("content-length", "")
    if "transfer-encoding" in request.headers or not length.isdecimal():
        raise InputError("A request must state its length.")
    return int(length)


@cache
def _static_files() -> dict[str, bytes]:
    own = [file for file in _STATIC.iterdir() if file.name.endswith(tuple(_TYPES))]
    shared = {name: shared_file(name).encode() for name in (STYLE, *SCRIPTS)}
    return shared | {file.name: file.read_bytes() for file in own}


@cache
def _template() -> jinja2.Template:
    text = (_STATIC / "page.html").read_text("utf-8")
    return jinja2.Template(text, autoescape=True, undefined=jinja2.StrictUndefined)
