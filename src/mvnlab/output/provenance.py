"""Where a stored run came from, as a table."""

from mvnlab.output.escaping import visible
from mvnlab.output.tables import Table, properties
from mvnlab.store.records import Run


def provenance(run: Run) -> Table:
    plugins = dict.fromkeys(
        f"mvnlab {each.version}"
        if each.package == "mvnlab"
        else f"{each.plugin} ({each.package} {each.version})".replace(" )", ")")
        for each in run.components
    )
    versions = dict.fromkeys(
        f"{each.bare_name}@{each.statistic_version}"
        for each in run.components
        if each.statistic_version and each.package != "mvnlab"
    )
    reading = run.shown_reading and ", ".join(
        f"{name}={value!r}"
        for name, value in run.shown_reading.items()
        if value not in (None, [], {})
    )
    facts = {
        "run": run.id,
        "kind": run.kind,
        "status": run.status,
        "label": run.label,
        "note": run.note,
        "command": run.command,
        "seed": None if run.seed is None else f"{run.seed} (stream scheme {run.scheme})",
        "started": run.started_at.astimezone().isoformat(" ", "seconds"),
        "ended": run.finished_at and run.finished_at.astimezone().isoformat(" ", "seconds"),
        "data": run.data_path,
        "SHA-256": run.data_sha256,
        "read as": reading,
        "plugins": ", ".join(plugins),
        "versions": ", ".join(versions),
        "made with": ", ".join(f"{name} {version}" for name, version in run.environment.items()),
    }
    return properties("", {name: value and visible(value) for name, value in facts.items()})
