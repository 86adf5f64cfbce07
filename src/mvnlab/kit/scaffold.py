"""Writing a new plugin package."""

import re
from contextlib import ExitStack
from importlib import metadata, resources
from pathlib import Path
from string import Template

from mvnlab.errors import InputError
from mvnlab.registry.catalog import Catalog
from mvnlab.saving import whole_file

# What a statistic, a distribution and, with underscores, a module can all be called.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST = 60


def write_package(name: str, folder: str | Path) -> list[Path]:
    """Write the package `mvnlab-NAME`, with a statistic `NAME`, and return its files.

    `folder` becomes the package's root, which holds pyproject.toml. It is made if need be.
    """
    if not _NAME.fullmatch(name) or len(name) > _LONGEST:
        raise InputError(
            f"{name!r} cannot name a plugin. Start with a letter, and use up to {_LONGEST} "
            "letters, digits and single hyphens, as in my-test."
        )
    package = "mvnlab-" + name.lower().replace("_", "-")
    module = package.replace("-", "_")
    _refuse_if_used(name, package)
    root = Path(folder)
    templates = {
        root / "pyproject.toml": "pyproject.toml.in",
        root / "README.md": "README.md.in",
        root / f"{module}.py": "plugin.py.in",
        root / f"test_{module}.py": "test.py.in",
    }
    try:
        for path in templates:
            if path.exists() or path.is_symlink():
                raise InputError(f"{path} already exists. Choose another name or folder.")
        root.mkdir(parents=True, exist_ok=True)
        # No file takes its name until all are written, so a failed attempt can be made again.
        with ExitStack() as files:
            for path, template in templates.items():
                text = (resources.files(__package__) / "templates" / template).read_text("utf-8")
                text = Template(text).substitute(name=name, package=package, module=module)
                file = files.enter_context(whole_file(path))
                file.write(text.encode())
                file.flush()
    except OSError as error:
        raise InputError(f"Cannot write the package in {root}: {error.strerror}.") from None
    return list(templates)


def _refuse_if_used(name: str, package: str) -> None:
    catalog, key = Catalog(), name.casefold()
    owners = [catalog.statistics[key][1]] if key in catalog.statistics else []
    origins = [loaded.found.origin for loaded in catalog.loaded]
    owners += [o for o in origins if key in (o.name.casefold(), o.package.casefold())]
    packages = [o.package for o in owners] + [d.name for d in metadata.distributions(name=package)]
    if packages:
        raise InputError(f"The name {name!r} is in use by {packages[0]}. Choose another.")
