"""Column types that give back exactly what they were given, on either back end."""

import json
import operator
import re
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import BigInteger, Boolean, DateTime, Dialect, Double, Text, TypeDecorator

from mvnlab.spelling import option
from mvnlab.store.errors import StoreError

# PostgreSQL refuses NUL, and UTF-8 has no lone surrogates. Both are written as U+FFFD and four
# hex digits, as is U+FFFD itself, so that all other text stays as a person would search for it.
_UNSTORABLE = re.compile("[\0\ud800-\udfff\ufffd]")
_ESCAPED = re.compile("\ufffd([0-9a-f]{4})")


def escape(text: str) -> str:
    """Text that any database accepts, from which `unescape` recovers the original."""
    if text.isascii() and "\0" not in text:
        return text
    return _UNSTORABLE.sub(lambda match: f"\ufffd{ord(match[0]):04x}", text)


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)


class AnyText(TypeDecorator[str]):
    """Any Python string."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return None if value is None else escape(value)

    def process_result_value(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else unescape(str(value))


class JsonText(TypeDecorator[Any]):
    """JSON kept as text, since a server's own JSON type may reorder keys and rewrite numbers."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else escape(json.dumps(value, ensure_ascii=False))

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        if value is None:
            return None
        try:
            return json.loads(unescape(str(value)))
        except ValueError:
            raise StoreError(
                "A record in the store is damaged: it is not JSON. Restore the store from a copy, "
                f"or name another with {option('db')}."
            ) from None


class Whole(TypeDecorator[int]):
    """A 64-bit integer. Left to itself, sqlite3 would store one of NumPy's as a blob."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: Dialect) -> int | None:
        return None if value is None else operator.index(value)


class UtcTime(TypeDecorator[datetime]):
    """A moment, stored in UTC whatever the server's zone. A time with no zone is taken as UTC."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None or value.tzinfo is None:
            return value
        return value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        return None if value is None else value.replace(tzinfo=UTC)


def plain_value(value: Any, kind: Any) -> Any:
    """The value as its column can hold it, else NULL: the row's JSON is the record."""
    if value is None:
        return None
    if isinstance(kind, Boolean):
        return value if isinstance(value, bool) else None
    whole = type(value) is int and abs(value) < 2**63
    if isinstance(kind, Whole):
        return value if whole else None
    if isinstance(kind, Double):
        return float(value) if whole or isinstance(value, float) else None
    return str(value)
