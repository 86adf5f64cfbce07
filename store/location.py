"""Where the store is, and how to name it without giving a password away."""

import os
import re
from pathlib import Path

from mvnlab.store.errors import StoreInputError

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+._-]+://")
_SQLITE = re.compile(r"sqlite(?:\+pysqlite)?:///?", re.IGNORECASE)
_USER = r"(://(?!\[)[^\s:/]*:)"
# People leave @, / and spaces unescaped in passwords. The second branch crosses spaces, unless
# what follows the colon is a port.
_USER_PASSWORD = re.compile(_USER + r"(?:\S*|(?!\d+(?:[/?'\",\s]|$))(?:(?!://)[^@])*(?:@\S*)?)@")
_QUERY_PASSWORD = re.compile(r"([?&]\w*password=)(?:[^&\s]*[^&\s'\"])?", re.IGNORECASE)


def resolve(db: str | os.PathLike[str] | None = None) -> str:
    """An absolute path or a URL: `db`, else MVNLAB_DB, else a file in the user's data folder."""
    named = (os.fspath(db) if db is not None else "") or os.environ.get("MVNLAB_DB", "")
    if not named:
        from platformdirs import user_data_path

        return str(user_data_path("mvnlab", appauthor=False) / "mvnlab.db")
    if prefix := _SQLITE.match(named):
        named = named[prefix.end() :]
    elif is_url(named):
        return named
    elif re.match(r"\s*postgres(ql)?(\+\w+)?(:|//)", named):
        raise StoreInputError("The store's URL cannot be read. It must start with postgresql://.")
    if named in ("", ":memory:") or "\0" in named:
        raise StoreInputError("A SQLite store must be a file. Give a path, such as results.db.")
    # Unlike its pathlib twin, this leaves the ~ of an unknown user alone.
    return str(Path(os.path.expanduser(named)).absolute())  # noqa: PTH111


def is_url(location: str) -> bool:
    """Whether a location names a server and not a file."""
    return _SCHEME.match(location) is not None


def redact(text: str) -> str:
    """The text with `***` for the password of every URL in it."""
    if "=" not in text and "://" not in text:
        return text
    return _QUERY_PASSWORD.sub(r"\1***", _USER_PASSWORD.sub(_mask, text))


def _mask(match: re.Match[str]) -> str:
    # In host:5432/db?password=a@b the @ belongs to a parameter, which is masked next.
    if re.match(r"\d+[/?][^@]*password=", match[0][len(match[1]) :], re.IGNORECASE):
        return match[0]
    return f"{match[1]}***@"


def redact_url(url: str) -> str:
    """As `redact`, for a text that is one URL, whose spaces therefore end nothing."""
    return redact(re.sub(r"\s", "%20", url))
