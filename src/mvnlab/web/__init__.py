"""`serve`: the web app. Its pages call the public functions, and compute nothing of their own."""

import threading
from dataclasses import replace
from typing import Any

from mvnlab import arguments
from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.context import Context, current

LOOPBACK, USUAL_PORT = "127.0.0.1", 8437
# On Windows, a wait without end does not see Ctrl-C.
_WAKE_SECONDS = 0.2


@public(
    port=f"The port to listen on, or 0 for any. Default: {USUAL_PORT}, or any if that is taken.",
    host="Listen on this address, such as 0.0.0.0, for a trusted network only: the token is still "
    f"needed, but nothing is encrypted. Default: {LOOPBACK}, for this machine alone.",
    browser="Open the address in the browser.",
    read_only="Show the store, and change nothing.",
)
def serve(
    *,
    port: int | None = None,
    host: str | None = None,
    browser: bool = True,
    read_only: bool = False,
    db: FilePath | None = None,
    plugin: Any = None,
    workers: int | None = None,
    context: Context | None = None,
) -> None:
    """Test tables and look through the store, in a browser.

    It prints its address, and serves until Ctrl-C, the page's Quit, or the context's `cancel`.

    Returns
    -------
    Nothing, once it has stopped. Work in progress is saved as Ctrl-C saves it.

    Examples
    --------
    >>> mvnlab.serve(db="shared.db", read_only=True)  # doctest: +SKIP
    """
    import webbrowser

    from mvnlab.web.server import running

    given = current()
    ports = [USUAL_PORT, 0] if port is None else [arguments.integer(port, "port", 0, 65_535)]
    stop = given.cancel or threading.Event()
    settings = replace(given, read_only=read_only or given.read_only, cancel=None)
    with running(settings, host or LOOPBACK, ports, stop) as server:
        print(server.address, flush=True)
        for sentence in server.explanation():
            given.announce(sentence)
        if browser:
            # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        while not stop.wait(_WAKE_SECONDS):
            pass
