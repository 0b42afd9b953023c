"""The web application: who may ask, how errors look, and where it listens."""

import base64
import ipaddress
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.metadata import version
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.exceptions import HTTPException

from config.secrets import expand
from config.settings import Settings
from desk.web import api, pages
from desk.web.site import Site
from monitor.basics.errors import Refusal
from store.errors import StoreError
from store.opening import NoDatabase
from store.queries.accounts import UnknownName

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


def is_loopback(host: str) -> bool:
    return host == "localhost" or bool((address := _ip(host)) and address.is_loopback)


def create_app(settings: Settings, host: str = "127.0.0.1") -> FastAPI:
    password = expand(settings.web.password.get_secret_value()) if settings.web.password else ""
    if not (password or is_loopback(host)):
        raise Refusal(f"serving on {host} needs a password; set MARGINWATCH_WEB__PASSWORD")
    names = {name.lower() for name in (host, *settings.web.hosts)}

    def is_ours(header: str) -> bool:
        """Another site can point its own name at this machine, but cannot borrow an address."""
        with suppress(ValueError):
            asked = "" if "@" in header else urlsplit(f"//{header}").hostname or ""
            return bool(asked) and (
                asked in names or is_loopback(asked) or bool(_ip(asked) and not is_loopback(host))
            )
        return False

    # The interactive API pages are off, since they load scripts from the internet.
    app = FastAPI(
        title="marginwatch", version=version("marginwatch"), docs_url=None, redoc_url=None
    )
    app.state.site = Site(settings)
    app.include_router(pages.router)
    app.include_router(api.router)

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response: Response
        if not is_ours(request.headers.get("host", "")):
            response = PlainTextResponse("Unknown host name; list it in [web] hosts.", 400)
        elif password and not secrets.compare_digest(_given_password(request), password.encode()):
            response = PlainTextResponse(
                "A password is needed.", 401, {"WWW-Authenticate": 'Basic realm="marginwatch"'}
            )
        else:
            response = await proceed(request)
        response.headers.update(HEADERS)
        return response

    for kind in (Refusal, pages.NothingRun, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _error)
    return app


def _given_password(request: Request) -> bytes:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "basic":
            return base64.b64decode(credentials).partition(b":")[2]
    return b""


def _error(request: Request, error: Exception) -> Response:
    match error:
        case RequestValidationError():
            status, message = 422, "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in error.errors())
        case HTTPException():
            status, message = error.status_code, error.detail
        case _:
            status = (
                503
                if isinstance(error, StoreError)
                else 404
                if isinstance(error, UnknownName)
                else 400
            )
            message = str(error)
    if request.url.path.startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    view = pages.View(request)
    if isinstance(error, pages.NothingRun | NoDatabase):
        return HTMLResponse(
            view.render("message.html", title="No night has been run yet", message="")
        )
    return HTMLResponse(
        view.render("message.html", title="That cannot be shown", message=message), status
    )


def serve(settings: Settings, host: str, port: int) -> None:
    app = create_app(settings, host)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise Refusal(
            f"cannot listen on {host} port {port} ({error.strerror}); try another --port"
        ) from None
    shown = f"[{host}]" if ":" in host else host
    print(
        f"The dashboard is at http://{shown}:{listener.getsockname()[1]}/ until Ctrl-C.", flush=True
    )
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
