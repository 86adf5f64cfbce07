"""Which alternatives stand for a plugin's families, whose parameters have no defaults."""

import contextlib
import itertools
import re
from collections.abc import Sequence

import numpy as np

from mvnlab.errors import InputError, PluginError
from mvnlab.registry.alternative import Alternative, Suite
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.loading import Declaration

# None is 1 at first, where a wrong power of a parameter would not show.
_GUESSES = "5", "0.3", "2", "10", "1", "0", "-0.3", "50"
_MOST_GUESSES = 5000


def specimens(catalog: Catalog, declarations: Sequence[Declaration]) -> list[str]:
    """The members of the suites, and each family that they leave out, with guessed parameters."""
    listed = [t for each in declarations if isinstance(each, Suite) for t in each.alternatives]
    families = [each for each in declarations if isinstance(each, Alternative)]
    for family in families:
        # Its own claims are tried only where it stands alone.
        alone = re.compile(rf"\s*{re.escape(family.name)}\s*(\([^()]*\))?\s*", re.IGNORECASE)
        if not any(map(alone.fullmatch, listed)):
            listed.append(_guessed(catalog, family))
    return list(dict.fromkeys(listed))


def _guessed(catalog: Catalog, family: Alternative) -> str:
    """The first that can be drawn. Failing that, one whose check will say what went wrong."""
    if not family.parameters:
        return family.name
    tuples = itertools.product(_GUESSES, repeat=len(family.parameters))
    texts = [f"{family.name}({','.join(t)})" for t in itertools.islice(tuples, _MOST_GUESSES)]
    allowed = []
    for text in texts:
        with contextlib.suppress(InputError, PluginError), np.errstate(all="ignore"):
            (law,) = catalog.laws(text)
            if widths := [p for p in (2, 3, 5) if not law.obstacle(p)]:
                allowed.append(text)
                law.draw(np.random.default_rng(0), (3, 20, widths[0]))
                return text
    return (allowed or texts)[0]
