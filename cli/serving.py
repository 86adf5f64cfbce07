"""`mvnlab serve`, which gives no result and runs until it is stopped."""

import contextlib
import sys
from typing import Any

import click

import mvnlab
from mvnlab.cli.paths import FILE
from mvnlab.cli.running import say

_MEANINGS = mvnlab.serve.__dict__["meanings"]


def _serve(no_browser: bool, **options: Any) -> None:
    with contextlib.suppress(KeyboardInterrupt):
        context = mvnlab.Context(announce=say, spelling="flags")
        mvnlab.serve(browser=not no_browser, context=context, **options)
    say("Stopped.")
    # Ctrl-C is the usual way to stop, and no failure.
    sys.exit(0)


COMMAND = click.Command(
    "serve",
    callback=_serve,
    help=(mvnlab.serve.__doc__ or "").partition("\n")[0] + "\n\n",
    params=[
        click.Option(["--port"], metavar="NUMBER", help=_MEANINGS["port"]),
        click.Option(["--host"], metavar="ADDRESS", help=_MEANINGS["host"]),
        click.Option(["--no-browser"], is_flag=True, help="Only print the address."),
        click.Option(["--read-only"], is_flag=True, help=_MEANINGS["read_only"]),
        click.Option(["--workers"], metavar="COUNT", help=_MEANINGS["workers"]),
        click.Option(
            ["--plugin"], type=FILE, multiple=True, metavar="FILE.py", help=_MEANINGS["plugin"]
        ),
        click.Option(["--db"], type=FILE, metavar="PATH_OR_URL", help=_MEANINGS["db"]),
    ],
)
