"""Decide which requests are let in. Any page in a visitor's browser can send requests to a local port."""

import ipaddress
import re
import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

COOKIE = "regdb_token"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", re.A)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    return address.is_loopback if (address := _address(host)) else host == "localhost"


@dataclass(frozen=True)
class Policy:
    """`names` are those by which other machines know this one. With none, only it may be named."""

    token: str | None = None
    names: tuple[str, ...] = ()
    max_bytes: int = 20 << 20

    @property
    def too_large(self) -> str:
        return (
            f"The upload is over the limit of {self.max_bytes >> 20} MB. Use `regdb ingest regions` for it."
        )

    def _knows(self, host: str) -> bool:
        name = (match[1] or match[2]) if (match := _HOST.fullmatch(host)) else ""
        return is_loopback(name) or name in self.names or bool(self.names and _address(name))

    def accepts(self, token: str | None) -> bool:
        return bool(self.token and token and secrets.compare_digest(token.encode(), self.token.encode()))

    def refusal(self, request: Request) -> tuple[int, str] | None:
        headers, host = request.headers, request.headers.get("host", "").lower()
        if not self._knows(host):
            return 400, "This server does not answer to that host name. Use the address that it printed."
        from_elsewhere = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        follows_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        if headers.get("origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}") or (
            from_elsewhere and not follows_link
        ):
            return 403, "Pages of other sites may not use this server."
        bearer = headers.get("authorization", "").removeprefix("Bearer ")
        offered = (bearer, request.query_params.get("token"), request.cookies.get(COOKIE))
        if self.token and not any(map(self.accepts, offered)):
            return 401, "This server needs its token. Open the whole address that it printed."
        length = headers.get("content-length", "")
        return (413, self.too_large) if length.isdecimal() and int(length) > self.max_bytes else None


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    policy: Policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request, policy, received = Request(scope), self.policy, 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > policy.max_bytes:
                raise HTTPException(413, policy.too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                (headers := MutableHeaders(scope=message)).update(_HEADERS)
                if policy.accepts(request.query_params.get("token")):
                    headers.append(
                        "Set-Cookie", f"{COOKIE}={policy.token}; Path=/; HttpOnly; SameSite=Strict"
                    )
            await send(message)

        refusal = policy.refusal(request)
        app = PlainTextResponse(refusal[1], refusal[0]) if refusal else self.app
        await app(scope, receive_within_limit, send_with_headers)
