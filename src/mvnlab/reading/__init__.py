"""Reading a table as analysts have it, from a file or from memory, into groups of floats."""

from typing import TYPE_CHECKING

from mvnlab.dataset import Dataset, Group
from mvnlab.preparation import transformation
from mvnlab.reading.dataset import Held, ReadOptions
from mvnlab.reading.examples import EXAMPLES
from mvnlab.reading.fitted_models import with_design
from mvnlab.reading.formats import INPUT_FORMATS
from mvnlab.reading.options import settled
from mvnlab.reading.precedent import Precedent
from mvnlab.reading.transforms import with_assignments

if TYPE_CHECKING:
    from mvnlab.reading.previews import Preview

TRANSFORMS = tuple(transformation.TRANSFORMS)

__all__ = [
    "EXAMPLES",
    "INPUT_FORMATS",
    "TRANSFORMS",
    "Dataset",
    "Group",
    "Held",
    "ReadOptions",
    "load",
    "preview",
]


def load(
    source: object, options: ReadOptions | None = None, *, example: str | None = None
) -> Dataset:
    """Read a path, "-" (standard input), a frame, an array, a list of rows or a dict of columns.

    With `example`, `source` must be None. The caller's data is never changed. Whatever cannot be
    read with confidence raises InputError, whose message names the option that settles it.
    """
    return transformation.transformed(read(source, options or ReadOptions(), example))


def preview(
    source: object, options: ReadOptions | None = None, *, example: str | None = None
) -> "Preview":
    """How `load` would read it: the first rows, and each column's kind, histogram and use.

    What `load` would raise while reading is the preview's `problem`, beside all that could be read.
    """
    from mvnlab.reading.previews import look_at

    return look_at(source, options or ReadOptions(), example)


def read(
    source: object,
    options: ReadOptions,
    example: str | None = None,
    precedent: Precedent | None = None,
) -> Dataset:
    """As `load`, but not yet transformed. With a `precedent`, as a stored run read it."""
    # Imported here because it brings in pandas.
    from mvnlab.reading.assembly import assemble
    from mvnlab.reading.sources import open_source

    options = with_design(settled(precedent.options(options) if precedent else options), source)
    return with_assignments(assemble(*open_source(source, options, example, precedent), options))
