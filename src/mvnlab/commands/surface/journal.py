"""A surface's coefficients as a journal prints them, with the formula in the caption."""

import math
import re
from collections.abc import Sequence

from mvnlab.commands.surface.formula import Formula
from mvnlab.commands.surface.layout import doubt_text, method_text, points_text, range_text
from mvnlab.commands.surface.outcome import Surface
from mvnlab.engine.inference import tail_share
from mvnlab.output.escaping import latex
from mvnlab.output.journal_latex import Style
from mvnlab.output.markup import latex_number
from mvnlab.output.numbers import level_text
from mvnlab.session.orders import USUAL_LEVELS

_DIGITS, _MOST_DECIMALS = 7, 12


def coefficient_tables(surfaces: Sequence[Surface], style: Style | None = None) -> str:
    """One for each statistic and rejecting tail."""
    tables = (
        _table(surface, side, (style or Style()).shown(surface.statistic))
        for surface in surfaces
        for side in (("lower", "upper") if surface.tail == "both" else (surface.tail,))
    )
    return "\n".join([r"% Needs \usepackage{booktabs}", *tables])


def _table(surface: Surface, side: str, name: str) -> str:
    formula = surface.formula
    shares = [tail_share(alpha, surface.tail) for alpha in USUAL_LEVELS]
    rungs = [share if side == "lower" else round(1 - share, 4) for share in shares]
    columns = [formula.coefficients[formula.ladder.index(rung)] for rung in rungs]
    largest = max(abs(each) for column in columns for each in column) or 1
    decimals = max(_DIGITS - 1 - math.floor(math.log10(largest)), 0)
    form = f"z.{decimals}f" if decimals <= _MOST_DECIMALS else f".{_DIGITS - 1}e"
    head = ["$i$", "$j$", *(latex(level_text(alpha)) for alpha in USUAL_LEVELS)]
    body = [
        [f"{i:d}", f"{j:d}", *(latex_number(format(each, form)) for each in line)]
        for (i, j), *line in zip(formula.basis.terms, *columns, strict=True)
    ]
    slug = re.sub(r"[^A-Za-z0-9]+", "-", f"surface-{surface.statistic}-{side}")
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{_caption(surface, side, name)}}}\label{{tab:{slug}}}",
        r"\smallskip",
        r"\begin{tabular}{rrrrr}",
        *(r"\toprule", " & ".join(head) + r" \\", r"\midrule"),
        *(" & ".join(line) + r" \\" for line in body),
        *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
    ]
    return "\n".join(lines) + "\n"


def _caption(surface: Surface, side: str, name: str) -> str:
    is_whole = surface.p_range[1] - surface.p_range[0] + 1 == len(surface.domain) and all(
        (each.least, each.most) == surface.n_range for each in surface.domain
    )
    sizes = range_text(surface) if is_whole else f"{range_text(surface)}, where it is defined"
    said = [method_text([surface])]
    said.append(
        f"The worst errors in size there are {points_text(map(surface.size_error, USUAL_LEVELS))} "
        "percentage points."
    )
    if surface.tail == "both":
        said.append("Each tail has half the level.")
    if surface.covariance:
        said.append(f"It holds only for this covariance: {surface.covariance}.")
    title = f"for the {side} critical values of {name}, for {latex(sizes)}"
    rest = latex(" ".join([*said, *filter(None, [doubt_text(surface)])]))
    return rf"Coefficients $\beta_{{ij}}$ {title}. {_formula(surface.formula)} {rest}"


def _formula(formula: Formula) -> str:
    basis, link = formula.basis, formula.link
    has_p = any(j for _, j in basis.terms)
    value = r"\sum \beta_{ij} u^i v^j" if has_p else r"\sum \beta_{i0} u^i"
    if link.is_log:
        value = rf"\exp({value})"
    if link.sign < 0:
        value = f"- {value}"
    elif link.origin:
        value = f"+ {value}"
    if link.origin:
        value = f"{link.origin:.15g} {value}"
    m = "(n-p)" if basis.less_p else "n"
    u = rf"\sqrt{{{basis.m0:d}/{m}}} - 1"
    if basis.variable == "log":
        u = rf"\ln({m}/{basis.m0:d})"
    v = rf" and $v = \ln(p/{basis.p0:d})$" if has_p else ""
    return f"The critical value is ${value}$, with $u = {u}${v}."
