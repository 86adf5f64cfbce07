"""What a plugin declares about a law to draw samples from, and such a law ready to use."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mvnlab.errors import InputError
from mvnlab.numerics.columns import USUAL, Factoriser
from mvnlab.numerics.floats import Floats
from mvnlab.registry.origin import Origin
from mvnlab.registry.statistic import NAME

Shape = tuple[int, int, int]


def check_name(kind: str, name: object) -> None:
    """Refuse a name that could not be written after `-a`."""
    if not isinstance(name, str) or not NAME.fullmatch(name) or name.casefold() == "rotated":
        raise InputError(
            f"The {kind} {name!r} is badly declared: a name starts with a letter, has only "
            "letters, digits, '-', '_' and '.', and is not 'rotated'."
        )


@dataclass(frozen=True)
class Alternative:
    """A family of laws, written `name` or `name(1,2)`.

    sample: `(rng, shape, *parameters) ->` an array of that shape, (batch, n, p), drawn from the
        NumPy generator `rng` and nothing else.
    univariate: all entries are independent copies, so the family can stand in `F*G`.
    check: `(p, *parameters) ->` what is wrong with the parameters, or None.
    is_normal: `(*parameters) ->` whether the law is normal, so that its power is a size.
    variance: `(p, *parameters) ->` the variance of every column, which may be `math.inf`, or None
        if the columns are correlated or unlike. It lets `power` give them a stated covariance.
    mean: `(p, *parameters) ->` the mean of every column, or None if they are unlike. A mixture
        needs it to be given a covariance.
    """

    name: str
    sample: Callable[..., Any]
    parameters: Sequence[str] = ()
    _: KW_ONLY
    univariate: bool = False
    summary: str = ""
    check: Callable[..., str | None] | None = None
    is_normal: Callable[..., bool] | None = None
    variance: Callable[..., float | None] | None = None
    mean: Callable[..., float | None] | None = None

    def __post_init__(self) -> None:
        check_name("alternative", self.name)
        if not callable(self.sample) or isinstance(self.parameters, str):
            raise InputError(
                f"The alternative {self.name!r} is badly declared: it needs a function to sample "
                "with, and a list of parameter names."
            )

    @property
    def written(self) -> str:
        return self.name + (f"({','.join(self.parameters)})" if self.parameters else "")


@dataclass(frozen=True)
class Suite:
    """A named list of alternatives, in their written form."""

    name: str
    alternatives: Sequence[str]
    summary: str = ""

    def __post_init__(self) -> None:
        check_name("suite", self.name)
        listed = isinstance(self.alternatives, Sequence) and not isinstance(self.alternatives, str)
        if not listed or not all(isinstance(each, str) for each in self.alternatives):
            raise InputError(
                f"The suite {self.name!r} is badly declared: its alternatives are a list of "
                'text, such as ["t(5)", "laplace"].'
            )


@dataclass(frozen=True, eq=False)
class Law:
    """Where samples come from. The name, with the seed and size, picks the random stream.

    `spherical` laws are unchanged by rotating the columns, so one whitening can stand for all.
    A `private` law was fitted to someone's data, and nothing drawn from it is stored.
    One with the `same_covariance` gives all its samples one S, and one that `has_gaps` has NaN.
    `rank` is the number of coefficients fitted to each column. A law that reshapes another's
    samples is `seeded_as` that one. One that draws `in_order` starts a short batch as it does a
    long one. A product, a rotation or a mixture is made of its `factors`. At n and p, `variances`
    are those of its uncorrelated components, which lie along the columns of `axes`; None where
    there are no such. `means` are those of the same components. It needs `least_n` rows.
    `ordinal` marks the columns that it cuts at thresholds. The `factoriser` is its samples'.
    """

    name: str
    draw: Callable[[np.random.Generator, Shape], Floats]
    spherical: bool = False
    private: bool = False
    families: tuple[tuple[Alternative, Origin], ...] = ()
    obstacle: Callable[[int], str | None] = lambda p: None
    same_covariance: bool = False
    has_gaps: bool = False
    in_order: bool = False
    rank: int = 1
    seeded_as: str | None = None
    factors: tuple["Law", ...] = ()
    is_normal: bool = False
    variances: Callable[[int, int], list[float | None]] = lambda n, p: [None] * p
    means: Callable[[int, int], list[float | None]] = lambda n, p: [None] * p
    least_n: int = 1
    axes: Callable[[int], Floats] = np.eye
    ordinal: tuple[bool, ...] = ()
    factoriser: Factoriser = USUAL

    @property
    def is_built_in(self) -> bool:
        return all(origin.kind == "built-in" for _, origin in self.families)
