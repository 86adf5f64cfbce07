"""What the text of one cell means: nothing, a number in some notation, a date or words."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

MISSING = frozenset(
    {"", "na", "n/a", "nan", "-nan", "null", ".", "#n/a", "#na", "<na>", "n.a.", "\\n"}
)
# Among labels "None" is a level, such as no treatment. Among numbers it is not.
MISSING_NUMBER = MISSING | {"none"}

# Stands in a sheet for a formula that was never computed.
UNSAVED = "=(no saved value)"

UNIT = (
    r"(?:[kcdmnµμu]?(?:m|g|l|s|mol|pa|hz|v|w|j)[23]?|in|ft|lbs?|oz|min|sec|hr?|yrs?|years?|days?"
    r"|°[cf]?|deg|pp[mb]|mmhg|bpm|kcal|usd|eur|gbp|chf|kr|zł|%|[$€£¥])"
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_SIGNS = str.maketrans("−–‐‑‒’", "-----'")
_SUPERSCRIPT = re.compile("(?<=\\d)[²³¹⁰-₉¼-¾]")
_CURRENCY = r"(?:R\$|US\$|[$€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF)"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY}?) ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?)"
    rf" ?(?P<after>[%‰]|{_CURRENCY}|(?i:{UNIT}(?:/{UNIT})?)|)",
    re.ASCII,
)
# Most cells are so, and need not be taken apart. Three decimals could be a group of thousands.
_PLAIN = re.compile(r"-?\d{1,99}(?:([.,])(?:\d{4,99}|\d\d?))?", re.ASCII)
_PLAIN_LINES = re.compile(r"(?:-?\d{1,99}+(?:\.\d{1,99}+)?+(?:e[-+]\d\d)?+\n)++", re.ASCII)
_BOUND = re.compile(r"(?:(?P<below>[<≤≦⩽＜]=?|=<)|[>≥≧⩾＞]=?|=>) *(?P<limit>.+)")
_INFINITE = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?|\d{4}-\d\d"
    rf"|\d\d?\.?[- ]?{_MONTH}(?:[- ,]*\d{{2,4}})?|{_MONTH}[- ]\d+(?:,? \d{{4}})?"
    r"|\d\d?:\d\d[\d:.]*(?: ?[ap]m)?)(?:[T ,]+\d\d?:\d\d.*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Figure:
    """A number as written: its signed digits and marks, and the currency, % or unit beside it."""

    digits: str
    unit: str = ""


def tidy(cell: object) -> str:
    """A cell's text, without padding or invisible characters and with its accents composed."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    if text.isascii() and text.isprintable():
        return text.strip()
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def all_tidy(texts: list[str]) -> list[str]:
    """`tidy` of each."""
    whole = "".join(texts)
    if not (whole.isascii() and whole.isprintable()):
        return [*map(tidy, texts)]
    return [*map(str.strip, texts)] if " " in whole else texts


def figure(text: str) -> Figure | None:
    """Take tidy text apart as a number, whichever its decimal mark may be."""
    if len(text) > 400:
        return None
    if not text.isascii():
        # Normalising would turn 10² into 102.
        if _SUPERSCRIPT.search(text):
            return None
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    # Ways to keep a spreadsheet from touching a number, and Fortran's exponent.
    if text.startswith(("=", "'")) and (wrapped := re.fullmatch(r"""="(.*)"|'([^']*)'?""", text)):
        text = wrapped[1] or wrapped[2] or ""
    if "D" in text:
        text = re.sub(r"(\.\d+)D(?=[-+]\d+$)", r"\1E", text)
    # Accountants write a loss as ($5.00).
    if text[:1] == "(" and text[-1] == ")" and re.search(_CURRENCY, text):
        text = "-" + text[1:-1]
    if found := _DRESSED.fullmatch(text):
        sign, before, late_sign, digits, after = found.groups()
        return Figure(sign + late_sign + digits, before + after)
    if found := _INFINITE.fullmatch(text):
        return Figure(found[1] + "inf")
    return None


def bound(text: str) -> tuple[int, Figure] | None:
    """Take tidy text such as <0.5 apart: -1 for below or 1 for above, and the limit."""
    found = _BOUND.fullmatch(text)
    limit = figure(found["limit"]) if found else None
    return (-1 if found["below"] else 1, limit) if found and limit else None


@cache
def _grammar(decimal: str, thousands: str | None) -> re.Pattern[str]:
    marks = re.escape(".,' ".replace(decimal, "") if thousands is None else thousands)
    # Groups of three, or the Indian 12,34,567.
    grouped = (
        rf"|[1-9]\d{{0,2}}(?P<mark>[{marks}])(?:(?:\d{{3}}(?P=mark))*|(?:\d\d(?P=mark))+)\d{{3}}"
        if marks
        else ""
    )
    point = re.escape(decimal)
    return re.compile(rf"[-+]?(?:inf|(?:(?:\d+{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE].*)?)")


def value_of(digits: str, decimal: str, thousands: str | None = None) -> float | None:
    """The float nearest to a figure's digits, or None where they break this notation.

    With `thousands` None any usual mark may group the digits; with "" none may.
    """
    found = _grammar(decimal, thousands).fullmatch(digits)
    if found is None:
        return None
    if found.lastgroup:
        digits = digits.replace(found["mark"], "")
    return float(digits.replace(decimal, "."))


@lru_cache(maxsize=2**14)
def readings(text: str) -> tuple[float | None, float | None]:
    """The value of tidy text with a decimal point, and with a decimal comma."""
    if plain := _PLAIN.fullmatch(text):
        value = float(text.replace(",", "."))
        return None if plain[1] == "," else value, None if plain[1] == "." else value
    found = figure(text)
    if found is None:
        return None, None
    return value_of(found.digits, "."), value_of(found.digits, ",")


def is_number(text: str) -> bool:
    """Whether tidy text is a number in any notation."""
    return _PLAIN.fullmatch(text) is not None or readings(text) != (None, None)


def are_plain(texts: Sequence[str]) -> bool:
    """A quick proof that tidy texts are all numbers that can be read with a decimal point."""
    return _PLAIN_LINES.fullmatch("\n".join(texts) + "\n") is not None


def is_date(text: str) -> bool:
    """Whether tidy text is a date or a time of day."""
    return len(text) < 60 and _DATE.fullmatch(text) is not None


def proven_decimal(texts: list[str]) -> str | None:
    """The decimal mark that most cells demand: 1.5 and 1,234.5 do, 12 and 1.234 do not."""
    if are_plain(texts):
        return "." if any(readings(text)[1] is None for text in texts) else None
    both = [readings(text) for text in set(texts)]
    points = sum(point is not None and comma is None for point, comma in both)
    commas = sum(point is None and comma is not None for point, comma in both)
    if not points and not commas:
        return None
    return "." if points >= commas else ","


def implied_decimal(texts: list[str]) -> str | None:
    """The decimal mark of a column in which no cell demands one, where its habits show it.

    In 987 beside 1.020 the point groups thousands: decimals would be padded in both or in neither.
    """
    marked = [text for text in texts if is_ambiguous(text)]
    marks = {"," if "," in text else "." for text in marked}
    if len(marks) != 1:
        return None
    if marks == {","} and all(re.match("-?[$£]", text) for text in marked):
        return "."
    padded = len(marked) >= 50 or any(re.search(r"0\D*$", text) for text in marked)
    hundreds = [int(m[1]) for text in texts if (m := re.fullmatch(r"\D*([1-9]\d\d)\D*", text))]
    # But 170 beside 172.781 is of a size with it only if the point is decimal.
    least = min(int(re.split("[.,]", re.sub(r"^\D*", "", text))[0]) for text in marked)
    adjoining = hundreds and 30 * least < max(hundreds)
    return ({".", ","} - marks).pop() if padded and adjoining else None


def is_ambiguous(text: str) -> bool:
    """Whether tidy text, such as 1,234, is a different number under each decimal mark."""
    if not re.search(r"[.,]\d{3}(?!\d)", text):
        return False
    point, comma = readings(text)
    return point is not None and comma is not None and point != comma
