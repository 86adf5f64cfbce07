"""Notes and warnings on how the p-values were found, and on what was skipped."""

from collections.abc import Iterator, Sequence

from mvnlab.commands.normality.budget import USUAL_DRAWS
from mvnlab.commands.normality.plan import TOO_SLOW
from mvnlab.commands.normality.request import Request
from mvnlab.commands.normality.run import Results, Tested
from mvnlab.errors import PluginError
from mvnlab.output.numbers import level_text
from mvnlab.output.tables import grouped
from mvnlab.preparation import PreparedGroup
from mvnlab.results.outcome import Caution, Note
from mvnlab.session.selection import left_out_as_costly
from mvnlab.spelling import option
from mvnlab.tables.screening import has_tied_axes
from mvnlab.wording import and_in_other_groups, joined

Remark = Note | Caution
# A remark, and what it is about. Groups that have the same subject get one remark between them.
Subject = tuple[object, Remark]


def method_remarks(results: Results, request: Request, is_default: bool) -> Iterator[Remark]:
    subjects = (
        subject
        for group, tested in results.items()
        for subject in _of_group(group, tested, request, is_default)
    )
    for alike in grouped(subjects, lambda subject: subject[0]).values():
        remarks = [*dict.fromkeys(remark for _, remark in alike)]
        yield type(remarks[0])(and_in_other_groups(remarks))


def _of_group(
    group: PreparedGroup, tested: Sequence[Tested], request: Request, is_default: bool
) -> Iterator[Subject]:
    for each in tested:
        for topic, remark in _of_row(each, request, is_default):
            yield (topic, each.row.statistic), remark
    if any("pca" in e.reads and has_tied_axes(e.plan.tested.preparation.sample) for e in tested):
        said = (
            "Two eigenvalues of the covariance are nearly equal, so the principal axes are barely "
            "determined: statistics under the pca whitening can change much with the data's last "
            "digits."
        )
        yield said, Caution(group.about(said))
    for remark in _of_effort(group, tested, request, is_default):
        yield remark, remark


def _of_row(tested: Tested, request: Request, is_default: bool) -> Iterator[Subject]:
    plan, row, about = tested.plan, tested.row, tested.plan.group.about
    if isinstance(plan.refusal, PluginError):
        yield str(plan.refusal), Caution(f"Skipped: {plan.refusal}")
    elif plan.refusal and not is_default:
        yield "skipped", Note(about(f"Skipped: {plan.refusal}"))
    if plan.is_skipped:
        return
    # Null samples have the items' own margins, so a statistic of those is always at its limit.
    is_expected = row.null.is_ordinal and plan.role != "named"
    if tested.conclusion.is_at_limit and not row.reject and not is_expected:
        said = (
            f"{row.statistic} has its most extreme value, and still cannot reject at "
            f"{level_text(row.alpha)}: {row.p_value:.1%} of normal samples have that value too."
        )
        yield "at its limit", Caution(about(said))
    if row.asymptotic_invalid and plan.role == "named":
        instead = " So its p-value was simulated." if request.method == "asymptotic" else ""
        why = plan.statistic.declaration.invalid_reference
        yield "invalid", Note(f"{row.statistic}: {why}{instead}")
    if plan.members and row.subsample_items:
        of_rows = f"{plan.tested.n:,} rows and " if row.subsample else ""
        said = (
            f"To stay quick, {row.statistic} tested {of_rows}{row.subsample_items:,} of the "
            f"{row.p:,} items, chosen at random. The level is kept, but a fault in a few items can "
            f"be missed. {option('columns')} chooses them, and {option('replications')} tests all."
        )
        yield "items", Note(about(said))
    elif plan.members and row.subsample:
        said = f"To stay quick, {row.statistic} tested {plan.tested.n:,} rows chosen at random"
        if checks := joined(check.name for check in plan.whole_table_checks):
            said += f", and all {row.n:,} by {checks}"
        if row.p_value_from:
            said += (
                f". Its p-value is the asymptotic one of {row.p_value_from}, adjusted for the rest"
            )
        said += ". The level is kept"
        if plan.tested.n < 3 * plan.tested.p:
            said += ", but with so many columns it can miss a curve or a faulty residual"
        said += f". {option('replications')} tests every row by every check."
        yield ("subsample", row.p_value_from), Note(about(said))


def _of_effort(
    group: PreparedGroup, tested: Sequence[Tested], request: Request, is_default: bool
) -> Iterator[Remark]:
    """Where a p-value is asymptotic, or the budget cut the draws or left a statistic out."""
    asymptotic = [each.plan.statistic for each in tested if not each.row.null.is_simulated]
    holds = all(each.reference_holds(group.n, group.p, request.alpha) for each in asymptotic)
    # Those beside a verdict on items decide nothing.
    if not holds and not any(each.row.null.is_ordinal for each in tested):
        yield Caution(
            "Asymptotic p-values can be far off at this size. `mvnlab size` measures by how "
            f"much, and {option('method', 'simulated')} gives exact ones."
        )
    if is_default:
        return
    if slow := [each.row.statistic for each in tested if each.plan.method == TOO_SLOW]:
        yield left_out_as_costly(slow, group.n, group.p)
    if not request.is_automatic:
        return
    size, plain = f"n = {group.n:,}, p = {group.p}", (e.row for e in tested if not e.plan.members)
    if fewer := [row.statistic for row in plain if 0 < (row.replications or 0) < USUAL_DRAWS]:
        naming = f"{option('statistic', 'NAME')} with " if request.all else ""
        yield Note(
            f"To stay quick at {size}, fewer replications were used for {', '.join(fewer)}; the "
            f"level is kept. {naming}{option('replications', USUAL_DRAWS)} asks for them all."
        )
    if names := ", ".join(statistic.name for statistic in asymptotic):
        yield Note(
            f"At {size} the asymptotic distribution was used for {names}: its size was measured "
            f"to be right there. {option('method', 'simulated')} simulates instead."
        )
