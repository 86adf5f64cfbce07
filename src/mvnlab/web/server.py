"""Listening on a port, and stopping without losing work."""

import contextlib
import errno
import logging
import socket
import threading
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import waitress
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.task import ErrorTask

import mvnlab
from mvnlab import Context, InputError, MvnlabError, MvnlabWarning
from mvnlab.spelling import option
from mvnlab.web.app import create_app
from mvnlab.web.guard import Guard
from mvnlab.web.site import Site
from mvnlab.web.uploads import LARGEST_REQUEST, TOO_LARGE

_THREADS = 12


@dataclass(frozen=True)
class Server:
    site: Site

    @property
    def address(self) -> str:
        return self.site.guard.address

    def explanation(self) -> Iterator[str]:
        how = ", to be read only" if self.site.context.read_only else ""
        yield f"Serving the store {self.site.store}{how}. Ctrl-C stops it."
        if not self.site.guard.is_loopback:
            may = "read the store" if how else "read, change and delete runs, and see the uploads"
            yield (
                "Warning: other machines can reach this server, so use it on a trusted network "
                "only. They still need the token in the address, but nothing is encrypted, and "
                f"whoever has the token can {may}."
            )


class _Refusal(ErrorTask):  # type: ignore[misc]
    """A request that is too large is refused by its headers, before the app could say why."""

    def execute(self) -> None:
        if self.request.error.code == 413:
            self.request.error.body = TOO_LARGE
        super().execute()


class _Channel(HTTPChannel):  # type: ignore[misc]
    error_task_class = _Refusal


@contextlib.contextmanager
def running(
    context: Context, host: str, ports: Sequence[int], stop: threading.Event
) -> Iterator[Server]:
    """Serve during the block, on the first of the `ports` that is free. Quit sets `stop`."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with contextlib.ExitStack() as closing:
        # The pages show them.
        closing.enter_context(warnings.catch_warnings(action="ignore", category=MvnlabWarning))
        store = _checked(context)
        listener = closing.enter_context(_listening(host, ports))
        # Now, so that no page waits for them, and no two threads import them at once.
        for library in ("pandas", "scipy.stats"):
            import_module(library)
        site = Site(context, store, Guard.of(host, listener), stop)
        closing.callback(site.uploads.clear)
        connections: dict[int, Any] = {}
        server = waitress.create_server(
            create_app(site),
            map=connections,
            sockets=[listener],
            threads=_THREADS,
            max_request_body_size=LARGEST_REQUEST,
            ident="mvnlab",
        )
        server.channel_class = _Channel
        loop = threading.Thread(target=server.run, daemon=True)
        loop.start()
        closing.callback(loop.join)
        closing.callback(server.trigger.pull_trigger, lambda: wasyncore.close_all(connections))
        closing.callback(server.task_dispatcher.shutdown, timeout=2)
        closing.callback(site.jobs.stop)
        yield Server(site)


def _checked(context: Context) -> str:
    """Fail now on a bad setting or store, and upgrade an old store, which no page may do."""
    mvnlab.list("plugins", context=context)
    store = str(mvnlab.db.path(context=context)[0]["path"])
    if context.read_only and "://" not in store and not Path(store).exists():
        raise InputError(f"There is no store at {store} to show.")
    mvnlab.runs(limit=1, context=context)
    return store


def _listening(host: str, ports: Sequence[int]) -> socket.socket:
    try:
        family, *_, place = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)[0]
        for port in ports[:-1]:
            with contextlib.suppress(OSError):
                return socket.create_server((place[0], port), family=family)
        return socket.create_server((place[0], ports[-1]), family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            raise MvnlabError(
                f"The port {ports[-1]} is taken, or is not allowed. Choose another with "
                f"{option('port')}."
            ) from None
        raise InputError(f"Cannot listen on {host!r}: it is no address of this machine.") from None
