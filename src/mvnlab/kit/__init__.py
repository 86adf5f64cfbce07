"""For the author of a plugin: a package to start from, and checks of a statistic's claims."""

from mvnlab.kit.checks import assert_sound, run_checks
from mvnlab.kit.scaffold import write_package

__all__ = ["assert_sound", "run_checks", "write_package"]
