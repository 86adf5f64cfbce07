"""How a message names an option, for the caller that will read it."""

from mvnlab.context import current

_SHORT = {"replications": "-r", "statistic": "-s", "alternative": "-a", "n": "-n", "p": "-p"}


def option(keyword: str, value: str | float | None = None, *, quote: bool = False) -> str:
    """Such as `--missing keep` in a terminal, and `missing='keep'` in Python.

    True and False turn a switch on and off. Text that a shell could misread takes `quote`.
    Call it while the message is being made, and never as a module is imported.
    """
    spelling = current().spelling
    if callable(spelling):
        return spelling(keyword, value if isinstance(value, bool | None) else str(value))
    if spelling == "keywords":
        return f"{keyword}=" if value is None else f"{keyword}={value!r}"
    name = keyword.replace("_", "-")
    if value is False:
        return f"--no-{name}"
    flag = _SHORT.get(keyword, f"--{name}")
    if value is None or value is True:
        return flag
    return f"{flag} {value!r}" if quote else f"{flag} {value}"
