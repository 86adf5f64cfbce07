"""The statistics and the alternatives that are registered, and what the store has of each."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from flask import Blueprint, abort, request
from werkzeug import Response

import mvnlab
from mvnlab import Context, InputError
from mvnlab.output.tables import grouped
from mvnlab.web import downloads
from mvnlab.web.controls import SEARCH
from mvnlab.web.showing import blocks
from mvnlab.web.site import address, reading, render

views = Blueprint("statistics", __name__)


@views.get("/statistics")
def statistics() -> Response:
    context, search = reading(SEARCH), SEARCH.keywords(request.args).get("search")
    result = mvnlab.list(search=search, context=context)
    if wanted := request.args.get("download"):
        return downloads.download(result, wanted)
    families = grouped(result.rows, lambda row: str(row["family"]))
    loaded = {row["name"] for row in (mvnlab.list(context=context) if search else result)}
    absent = {
        row["name"]: row
        for row in mvnlab.list("versions", context=context)
        if row["name"] not in loaded
        and (search or "").casefold() in f"{row['name']} {row['summary']}".casefold()
    }
    if absent:
        families["In the store, with no plugin loaded"] = [*absent.values()]
    return render("statistics.html", result=result, families=families, link=statistic_address)


@views.get("/statistics/<name>")
def statistic(name: str) -> Response:
    context = reading()
    try:
        described = mvnlab.describe(name, context=context)
    except InputError as error:
        abort(404, str(error))
    facts = dict(described[0])
    bare = str(facts["name"]).partition(":")[0]
    held = mvnlab.query(statistic=f"{bare}@*", context=context)
    if wanted := request.args.get("download"):
        return downloads.download(held, wanted)

    def results(line: Mapping[str, str]) -> str:
        return address("/results", kind=line["kind"], statistic=line["statistic"])

    return render(
        "statistic.html",
        name=facts.pop("name"),
        bare=bare,
        is_built_in="version" not in facts,
        summary=facts.pop("summary", None),
        formula=facts.pop("formula", None),
        facts=[(k.replace("_", " "), v) for k, v in facts.items() if v and k != "versions"],
        versions=[row for row in mvnlab.list("versions", context=context) if row["name"] == bare],
        held=blocks(held, {"statistic": results}) if held.rows else [],
        link=statistic_address,
    )


@views.get("/alternatives")
def alternatives() -> Response:
    result = mvnlab.list("alternatives", context=reading())
    if wanted := request.args.get("download"):
        return downloads.download(result, wanted)
    return render("alternatives.html", result=result)


def statistic_address(name: str) -> str:
    """A stored version is described at its defaults."""
    return f"/statistics/{quote(name.partition(':')[0] if '@' in name else name, safe='@:=,')}"


def offered(context: Context) -> dict[str, dict[str, list[Any]]]:
    """By topic and then by family, the names that a control can pick from."""
    statistics = mvnlab.list(context=context).rows
    alternatives = [
        row | {"name": row["written"], "family": row["kind"].partition(" ")[0].capitalize()}
        for row in mvnlab.list("alternatives", context=context)
        if "FILE" not in row["written"]
    ]
    topics = {"statistics": statistics, "alternatives": alternatives}
    return {topic: grouped(rows, lambda row: str(row["family"])) for topic, rows in topics.items()}
