"""The choice made for each column on the page, as the keywords of `test`, and back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mvnlab import InputError
from mvnlab.web.controls import TEST, TRANSFORMS
from mvnlab.web.forms import Fields, Keywords, Values, entries
from mvnlab.web.uploads import Table
from mvnlab.wording import quoted

if TYPE_CHECKING:
    from mvnlab.reading.previews import Preview

# The fields of a column are its name after these.
USE, SCALE = "use:", "scale:"
_ONE_COLUMN = ("subject", "occasion")
USES = {
    "": "Automatic",
    **{k: TEST.named[k].label for k in ("columns", "ordinal", "exclude", "by", "covariates")},
    "factor": "Covariate, as a factor",
    **{k: f"{TEST.named[k].label} (long table)" for k in _ONE_COLUMN},
}


def chosen(table: Table, values: Values) -> tuple[Keywords, "Preview"]:
    """The columns are named only where the reader would not choose the same by itself."""
    keywords = TEST.keywords(values)
    plain = _as_read(table, keywords)
    names = [column.name for column in plain.columns]
    uses = {use: [n for n in names if values.get(USE + n) == use] for use in USES if use}
    uses["covariates"] += [f"factor({name})" for name in uses.pop("factor")]
    uses["transform"] = [f"{n}={scale}" for n in names if (scale := values.get(SCALE + n))]
    wanted = {*uses.pop("columns"), *uses["ordinal"]}
    for keyword, own in uses.items():
        if keyword in _ONE_COLUMN and len(own) > 1:
            label = TEST.named[keyword].spelt(None)
            return keywords, replace(plain, problem=f"Only one of {quoted(own)} can be {label}.")
        if own:
            many = [*entries(keywords.get(keyword)), *own]
            keywords[keyword] = own[0] if keyword in _ONE_COLUMN else many

    preview = table.preview(keywords)
    if wanted - {column.name for column in preview.columns if column.tested}:
        taken = {name for name in names if values.get(USE + name)} - wanted
        listed = [c.name for c in preview.columns if c.tested or c.name in wanted]
        keywords = {k: v for k, v in keywords.items() if k not in ("columns", "exclude")}
        keywords["value" if "subject" in keywords else "columns"] = [
            name for name in listed if name not in taken
        ]
        why = {column.name: column.left_out for column in preview.columns}
        preview = table.preview(keywords)
        columns = [replace(each, left_out=why.get(each.name)) for each in preview.columns]
        preview = replace(preview, columns=columns)
    if keywords.get("ordinal") == [column.name for column in preview.columns if column.tested]:
        keywords["ordinal"] = ["all"]
    # A choice that fails must leave the columns on the page, so that it can be undone.
    return keywords, replace(preview, columns=preview.columns or plain.columns)


def fields_of(table: Table, keywords: Mapping[str, Any]) -> Fields:
    """A name goes to its column's own control. A pattern or a range stays as it was written."""
    names = [column.name for column in _as_read(table, keywords).columns]
    rest, uses = dict(keywords), dict[str, str]()
    if "value" in rest or "columns" in rest or entries(rest.get("ordinal")) == ["all"]:
        preview = table.preview(keywords)
        if preview.problem:
            raise InputError(preview.problem)
        tested = [column.name for column in preview.columns if column.tested]
        if rest.pop("value", None) or rest.pop("columns", None):
            uses = {name: "columns" if name in tested else "exclude" for name in names}
        if entries(rest.get("ordinal")) == ["all"]:
            rest["ordinal"] = tested
    for keyword in ("exclude", "ordinal", "by", "covariates", *_ONE_COLUMN):
        given = entries(rest.pop(keyword, None))
        own = {name: (name, keyword) for name in names}
        if keyword == "covariates":
            own |= {f"factor({name})": (name, "factor") for name in names}
        uses |= dict(own[entry] for entry in given if entry in own)
        if others := [entry for entry in given if entry not in own]:
            rest[keyword] = others
    scales, others = {}, []
    for entry in entries(rest.pop("transform", None)):
        name, _, scale = entry.rpartition("=")
        if name in names and scale in TRANSFORMS:
            scales[SCALE + name] = scale
        else:
            others.append(entry)
    if others:
        rest["transform"] = others
    return [*TEST.fields(rest), *((USE + name, use) for name, use in uses.items()), *scales.items()]


def _as_read(table: Table, keywords: Mapping[str, Any]) -> "Preview":
    reading = [control.keyword for control in TEST.parts["reading"]]
    return table.preview({name: keywords[name] for name in reading if name in keywords})
