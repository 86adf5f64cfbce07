"""Users' names as text on a figure: never read as mathematics, and measured so that they fit."""

import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

# Sizes are in points and lengths in inches.
SMALL, NORMAL = 8.0, 9.0
LINE = 0.155

# Fonts that Linux, macOS and Windows commonly have, for the scripts that matplotlib's own lacks.
FALLBACKS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Nirmala UI",
)


def literal(text: object) -> str:
    """The text in the form that matplotlib draws as it stands."""
    return str(text).replace("$", r"\$")


def printable(text: object) -> str:
    """One line, without the control characters that an SVG file may not hold."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in str(text))


@contextmanager
def any_script() -> Iterator[None]:
    """Silence a warning for each letter that the font lacks; in SVG the viewer supplies them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


def add_fallback_fonts(figure: Figure) -> None:
    installed = set(fontManager.get_font_names())
    fallbacks = [name for name in FALLBACKS if name in installed]
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *fallbacks])


@lru_cache(maxsize=4096)
def width(text: str, size: float = SMALL) -> float:
    with any_script():
        points = text_to_path.get_text_width_height_descent(
            printable(text), FontProperties(size=size), ismath=False
        )[0]
    return float(points) * 1.04 / 72


def shortened(text: object, room: float, size: float = SMALL) -> str:
    """The text, with its middle left out if it is wider than `room`."""
    whole = printable(text)
    short, keep = whole, min(len(whole) // 2, 60)
    while keep > 1 and width(short, size) > room:
        keep -= 1
        short = f"{whole[:keep]}…{whole[-keep:]}"
    return short


def wrapped(text: str, room: float, size: float = SMALL, most: int | None = None) -> list[str]:
    """The text as lines no wider than `room`."""
    whole = printable(text)
    if width(whole, size) <= room:
        return [whole] if whole else []
    head, colon, parameters = whole.partition(":")
    if colon and " " not in whole and max(width(head, size), width(parameters, size)) < room:
        return [head + colon, parameters]
    letters = int(len(whole) * room / width(whole, size))
    while True:
        lines = textwrap.wrap(whole, max(letters, 1), break_on_hyphens=False)
        if letters <= 1 or all(width(line, size) <= room for line in lines):
            break
        letters -= 1
    if most is not None and len(lines) > most:
        lines[most - 1 :] = [shortened(" ".join(lines[most - 1 :]), room, size)]
    return lines
