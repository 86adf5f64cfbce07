"""The errors that mvnlab raises on purpose. Each message says what is wrong and what to do."""

import difflib
from collections.abc import Iterable


class MvnlabError(Exception):
    """A failure with a message fit to show to a user."""


class InputError(MvnlabError, ValueError):
    """Bad usage or bad input: something that the caller can put right.

    The message is the `problem` and then the `advice`, which names options of the command at hand.
    `replay` and `show` lack those options, so they give the problem alone.
    """

    def __init__(self, *problem: object, advice: str = "") -> None:
        super().__init__(*problem)
        self.problem, self.advice = str(self), advice
        if advice:
            self.args = (f"{self.problem} {advice}",)

    def after(self, lead: str) -> "InputError":
        """The same error with words in front, such as where it arose."""
        return InputError(lead + self.problem, advice=self.advice)


class NotApplicableError(InputError):
    """A statistic is not defined for this sample or at this size."""


class NoReferenceError(NotApplicableError):
    """A statistic has no asymptotic distribution at this size."""


class DataChangedError(MvnlabError):
    """A table is not the one that a stored run was made from."""


class PluginError(MvnlabError):
    """A plugin raised, or returned something that cannot be used."""


class CancelledError(MvnlabError):
    """The caller set the `cancel` event of the call's context."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean …?" with the known names nearest to `word`, or "" if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=3, cutoff=0.5)
    return f" Did you mean {' or '.join(repr(by_folded[name]) for name in near)}?" if near else ""
