"""Stored results across all runs, as `query` finds them."""

from collections.abc import Mapping
from dataclasses import replace

from flask import Blueprint, request
from werkzeug import Response

import mvnlab
from mvnlab import InputError
from mvnlab.web import downloads
from mvnlab.web.controls import RESULTS
from mvnlab.web.showing import blocks
from mvnlab.web.site import address, choices, reading, render
from mvnlab.web.views.runs import page_number
from mvnlab.web.views.statistics import statistic_address

views = Blueprint("results", __name__)
_ON_A_PAGE = 200


@views.get("/results")
def results() -> Response:
    context, page = reading(RESULTS), page_number()
    try:
        result = mvnlab.query(**RESULTS.keywords(request.args), context=context)
    except InputError as error:
        return render("results.html", 400, result=None, problem=str(error))
    if wanted := request.args.get("download"):
        return downloads.download(result, wanted)

    def narrowed(line: Mapping[str, str]) -> str:
        others = [(name, value) for name, value in choices() if name not in ("kind", "statistic")]
        return address("/results", others, kind=line["kind"], statistic=line["statistic"])

    is_summary = result.kind == "holdings"
    link = narrowed if is_summary else lambda line: statistic_address(line["statistic"])
    first = (page - 1) * _ON_A_PAGE
    part = replace(result, rows=result.rows[first : first + _ON_A_PAGE])
    return render(
        "results.html",
        result=result,
        blocks=blocks(part, {"statistic": link}),
        is_summary=is_summary,
        page=page,
        has_more=len(result) > first + _ON_A_PAGE,
    )
