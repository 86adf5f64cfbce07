"""The tables at hand: uploads, which last only while the server runs, and the examples."""

import hashlib
import tempfile
import threading
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mvnlab import reading
from mvnlab.output.escaping import visible
from mvnlab.tables.data import read_options
from mvnlab.web.recent import Recent
from mvnlab.wording import file_name

if TYPE_CHECKING:
    from mvnlab.reading.previews import Preview

MOST_MEGABYTES, MOST_UPLOADS = 100, 20
LARGEST_FILE = MOST_MEGABYTES * 2**20
# With room for the form around the file.
LARGEST_REQUEST = LARGEST_FILE + 2**16
TOO_LARGE = (
    f"The file is over the limit of {MOST_MEGABYTES} MB. Zip it, or save only the columns that you "
    "need. In a terminal or in Python, mvnlab reads larger files."
)
PASTED = "pasted.txt"
_ID_LENGTH, _LONGEST_NAME, _PREVIEWS = 16, 150, 8


class Table:
    """An example."""

    def __init__(self, id_: str, name: str) -> None:
        self.id, self.name = id_, name
        self._previews = Recent["Preview"](_PREVIEWS)

    def source(self) -> dict[str, Any]:
        """The keywords that give `test` this table."""
        return {"data": None, "example": self.id}

    def preview(self, keywords: Mapping[str, Any]) -> "Preview":
        options = replace(read_options(**keywords), transform=None)
        if found := self._previews.get(options):
            return found
        source = self.source()
        found = reading.preview(source["data"], options, example=source["example"])
        return self._previews.put(options, found)


class Upload(Table):
    """It is known by its content, so that an address or a run finds it after a new upload.

    Its file has no name on the disk, and so goes with the process however that ends.
    """

    def __init__(self, name: str, content: bytes) -> None:
        name = file_name(name)
        self.sha256 = hashlib.sha256(content).hexdigest()
        super().__init__(id_of(self.sha256), visible(name[-_LONGEST_NAME:]) or "table")
        self._file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        # Work that has begun may still be reading an upload that is removed.
        weakref.finalize(self, self._file.close)
        self._file.write(content)

    def content(self) -> bytes:
        with self._lock:
            self._file.seek(0)
            return self._file.read()

    def source(self) -> dict[str, Any]:
        return {"data": reading.Held(self.name, self.content()), "example": None}


def id_of(sha256: str) -> str:
    return sha256[:_ID_LENGTH]
