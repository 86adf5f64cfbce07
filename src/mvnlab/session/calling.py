"""What surrounds every public call."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mvnlab.context import Context, activated
from mvnlab.errors import InputError
from mvnlab.output.progress_bar import ProgressBar


@contextlib.contextmanager
def calling(context: Context | None, **keywords: Any) -> Iterator[None]:
    """Make the caller's context the current one, with any `keywords` in place of its fields."""
    if not isinstance(context, Context | None):
        raise InputError(f"A context is an mvnlab.Context, not {type(context).__name__}.")
    context = context or Context()
    with contextlib.closing(ProgressBar(context.announce)) as bar:
        progress = bar if context.progress is None else context.progress
        with activated(replace(context, progress=progress, **keywords)):
            yield
