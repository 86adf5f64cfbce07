"""Who is served: only a browser that has the token, and that asks from the app's own pages."""

import contextlib
import ipaddress
import secrets
import socket
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urlsplit

from flask import Response, request

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # With no-referrer, a browser would hide the origin of the app's own forms too.
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}
SAFE_METHODS = ("GET", "HEAD")
# The token dies with the server, so the cookie need only outlast a restart of the browser.
_COOKIE_SECONDS = 30 * 86_400


@dataclass(frozen=True)
class Guard:
    """`names` are those that a request may call this server by, the one to print first."""

    names: tuple[str, ...]
    port: int
    is_loopback: bool
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24), repr=False)

    @classmethod
    def of(cls, host: str, listener: socket.socket) -> Self:
        bound, port = listener.getsockname()[:2]
        place, machine = ipaddress.ip_address(bound), socket.gethostname().lower()
        names = [] if place.is_unspecified else [host.lower()]
        if not place.is_loopback:
            names += [machine, f"{machine}.local", socket.getfqdn().lower()]
        return cls((*names, "localhost"), port, place.is_loopback)

    @property
    def address(self) -> str:
        name = f"[{self.names[0]}]" if ":" in self.names[0] else self.names[0]
        return f"http://{name}:{self.port}/?token={self.token}"

    def refusal(self) -> Response | None:
        """As bare text, since even the app's style is not served without the token."""
        if why := self._fault():
            return Response(f"{why}\n", 403, mimetype="text/plain")
        return None

    def finished(self, response: Response) -> Response:
        """The cookie stands for the token from then on, so that bookmarks outlast a restart."""
        response.headers.update(HEADERS)
        if self._is_token(request.args.get("token")) and not self._fault():
            response.set_cookie(
                self._cookie, self.token, _COOKIE_SECONDS, httponly=True, samesite="Lax"
            )
        return response

    def _fault(self) -> str | None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._is_own(host):
            return "This server does not answer to that name. Use the address that it printed."
        is_foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
        if origin not in (None, f"http://{host}") or (
            is_foreign and request.method not in SAFE_METHODS
        ):
            return "This request came from another site's page, and is refused."
        given = request.args.get("token"), request.cookies.get(self._cookie)
        if not any(map(self._is_token, given)):
            return (
                "This address needs the token. Open the whole address that mvnlab printed when it "
                "last started, or start it again. Your bookmarks then work."
            )
        return None

    def _is_own(self, host: str) -> bool:
        """Another site could point a name of its own here, but not a number. A tunnel may change
        the port."""
        with contextlib.suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            if "@" not in host and "/" not in host:
                return name in self.names or (
                    ipaddress.ip_address(name).is_loopback or not self.is_loopback
                )
        return False

    def _is_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(errors="replace"), self.token.encode())

    @property
    def _cookie(self) -> str:
        # A browser shares cookies among the ports of a host.
        return f"mvnlab-{self.port}"
