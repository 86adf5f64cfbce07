"""Keeping users' text as text in each format."""

import re
import unicodedata

_UNSEEN = ("Cc", "Cs", "Zl", "Zp")
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")

_MARKDOWN = str.maketrans(
    {"<": "&lt;", ">": "&gt;", "&": "&amp;"} | {mark: f"\\{mark}" for mark in "\\`*_[]|$~#"}
)

_MATH = {
    "<": "<", ">": ">", "|": "|", "±": r"\pm", "≥": r"\geq", "≤": r"\leq", "×": r"\times",
    "−": "-", "∞": r"\infty", "·": r"\cdot", "√": r"\surd", "∛": r"\sqrt[3]{}", "≈": r"\approx",
    "²": "^2", "³": "^3", "⁴": "^4", "₁": "_1", "₂": "_2", "ᵀ": "^T", "‖": r"\|", "…": r"\ldots",
    "α": r"\alpha", "β": r"\beta", "γ": r"\gamma", "δ": r"\delta", "ε": r"\epsilon",
    "θ": r"\theta", "κ": r"\kappa", "λ": r"\lambda", "μ": r"\mu", "ν": r"\nu", "π": r"\pi",
    "ρ": r"\rho", "σ": r"\sigma", "χ": r"\chi", "Γ": r"\Gamma", "Σ": r"\Sigma", "Φ": r"\Phi",
    "†": r"\dagger",
}  # fmt: skip
_LATEX = str.maketrans(
    {mark: f"${macro}$" for mark, macro in _MATH.items()}
    | {mark: f"\\{mark}" for mark in "&%$#_{}"}
    # A row that starts with one of these would be read as an argument of the line break before it.
    | {mark: f"{{{mark}}}" for mark in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
)
_PLAIN_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def visible(text: str, keep: str = "") -> str:
    """With control characters spelled out, so that a terminal shows them and does not obey them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(mark)[1:-1]
        if mark not in keep and (unicodedata.category(mark) in _UNSEEN or mark in _REORDERING)
        else mark
        for mark in text
    )


def markdown(text: str) -> str:
    return visible(text).translate(_MARKDOWN)


def latex(text: str) -> str:
    # An empty group between hyphens keeps them from joining into a dash.
    pieces = re.split(r"(?<=-)(?=-)", visible(text))
    return "{}".join(piece.translate(_LATEX) for piece in pieces)


def spreadsheet(text: str) -> str:
    """With a leading apostrophe where a spreadsheet would see a formula."""
    shown = visible(text, keep="\n")
    is_formula = shown.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(
        shown
    )
    return f"'{shown}" if is_formula else shown
