"""Let only the workbench's owner in, and only from its own page."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_REQUEST = 2**20
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Every address begins with the token. A cookie would also go to other ports' servers.

    The browser is started with ``ticket``, which works once, since any user of the machine can
    read a program's arguments.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.hosts = app, {f"127.0.0.1:{port}", f"localhost:{port}"}
        self._token, self._ticket = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self.address = f"http://127.0.0.1:{port}/{self._token}/"
        self.ticket = f"http://127.0.0.1:{port}/{self._ticket}/"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        inside = {**scope, "path": scope["path"].removeprefix(f"/{self._token}")}
        await (self._refusal(scope) or self.app)(inside, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host, (key, slash, _) = headers.get("host"), str(scope["path"])[1:].partition("/")
        if host not in self.hosts:
            return PlainTextResponse("The workbench answers only as 127.0.0.1 or localhost.", 403)
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The workbench answers only its own page.", 403)
        if _is(key, self._ticket):
            self._ticket = secrets.token_urlsafe(24)
            return RedirectResponse(f"/{self._token}/", 303)
        if not _is(key, self._token):
            return PlainTextResponse('Use the whole address that "risflow open" printed.', 403)
        if not slash:
            return RedirectResponse(f"/{self._token}/", 303)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", 411)
        if int(headers.get("content-length", 0)) > LARGEST_REQUEST:
            return PlainTextResponse(f"A request has at most {LARGEST_REQUEST:,} bytes.", 413)
        return None


def _is(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
