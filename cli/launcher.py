"""The desktop launcher, `mvnlab-app`: `mvnlab serve` where there may be no terminal."""

import contextlib
import sys
import webbrowser

from platformdirs import user_log_path

from mvnlab.cli import main


def launch() -> None:
    """Without a terminal, messages go to a file, which a failure opens in the browser."""
    words = ["serve", *sys.argv[1:]]
    if sys.stderr is not None:
        main(words, prog_name="mvnlab")
    log = user_log_path("mvnlab", appauthor=False, ensure_exists=True) / "mvnlab-app.txt"
    with log.open("w", 1, encoding="utf-8") as file, contextlib.redirect_stderr(file):
        try:
            main(words, prog_name="mvnlab")
        except SystemExit as end:
            if end.code:
                webbrowser.open(log.as_uri())
            raise
