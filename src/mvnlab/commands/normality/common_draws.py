"""The null draws that groups of one size have in common.

A group's conditional null samples are affine maps of standard normal ones, which are the same for
every group of its size. A statistic that no such map changes is computed once, on those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mvnlab.commands.normality.plan import RowPlan
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.output.tables import grouped
from mvnlab.preparation.null_methods import CONDITIONAL
from mvnlab.registry.probe import traits
from mvnlab.session.orders import Delivery, Order

# It is private, since a ranking needs every draw and the store keeps a summary.
_STANDARD = replace(NULL, name="[common]", seeded_as=NULL.name, private=True)


def common_stream(row: RowPlan, seed: int) -> Stream | None:
    """The samples that a ranked row's own are affine maps of, if there are such."""
    rows, preparation = row.tested, row.tested.preparation
    is_plain = row.method.name == CONDITIONAL.name and preparation.model.matched(NULL) is NULL
    if is_plain and row.members and rows.n > rows.p and preparation.rules.groups_share_draws:
        return Stream(_STANDARD, rows.n, rows.p, seed)
    return None


class SharedOrders:
    """The `orders` to fill in place of those `given`, which have these `common` streams."""

    def __init__(self, given: Sequence[Order], common: Sequence[Stream | None]) -> None:
        self._given, self._common = given, common
        alike = grouped(zip(given, common, strict=True), lambda each: each[1])
        self._shared = [
            _invariant_part(stream, [order for order, _ in own])
            for stream, own in alike.items()
            if stream
        ]
        rest = (
            replace(order, wanted=tuple(w for w in order.wanted if not _is_invariant(w[0], stream)))
            if stream
            else order
            for order, stream in zip(given, common, strict=True)
        )
        self.orders = [*self._shared, *rest]

    def as_given(self, deliveries: Iterator[Delivery]) -> Iterator[Delivery]:
        """From the deliveries of `orders`, one for each of the given."""
        shared = {order.stream: next(deliveries) for order in self._shared}
        for order, stream, own in zip(self._given, self._common, deliveries, strict=True):
            both = shared[stream] if stream else own
            yield Delivery(order, both.tallies | own.tallies, both.faults | own.faults)


def _invariant_part(stream: Stream, orders: Sequence[Order]) -> Order:
    wanted: dict[Quantity, int] = {}
    for order in orders:
        for quantity, count in order.wanted:
            if _is_invariant(quantity, stream):
                wanted[quantity] = max(wanted.get(quantity, 0), count)
    return Order(
        stream,
        tuple(wanted.items()),
        optional=frozenset.union(*(order.optional for order in orders)),
        keeps_all=True,
        begun={name: tally for order in orders for name, tally in order.begun.items()},
    )


def _is_invariant(quantity: Quantity, stream: Stream) -> bool:
    return not traits(quantity.statistic, stream.n, stream.p).reads
