import numpy as np
import pytest

from mvnlab.engine import task
from mvnlab.engine.blocks import evaluate_block
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.spans import Span, evaluate_spans
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import HEAD, Tally
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog
from mvnlab.session.orders import quantity_of

STREAM = Stream(NULL, 12, 2, 3)


def quantities(*names, as_p=False):
    return tuple(quantity_of(Binder(Catalog([])).bind(name), 12, 2, as_p) for name in names)


@pytest.mark.parametrize("as_p", [False, True])
def test_measures_transformed_later_give_the_bits_of_whole_statistics(as_p):
    wanted = quantities(
        "ne", "zm", "hz", "dh", "royston", "bhep:beta=2" if not as_p else "ms", as_p=as_p
    )
    spans = [Span(each, 100 * at, 2500 + 300 * at) for at, each in enumerate(wanted)]
    whole = np.hstack([evaluate_block(STREAM, index, wanted) for index in range(2)])
    for span, found, expected in zip(
        spans, evaluate_spans(STREAM, spans, None), whole, strict=True
    ):
        np.testing.assert_array_equal(found, expected[span.start : span.stop])


@pytest.mark.parametrize(("start", "stop"), [(HEAD, 100_000), (37_500, 83_210), (20_001, 99_999)])
def test_a_task_of_many_legs_gives_the_tally_of_its_draws_taken_whole(monkeypatch, start, stop):
    monkeypatch.setattr(task, "_MOST_DRAWS_HELD", 1)
    work = task.Work(STREAM, quantities("zm"))

    def extended(tally, stop, frame=None):
        (piece,) = task.perform(work, [task.Stretch(0, tally.count, stop, frame)]).pieces
        return tally.extended(piece)

    begun = extended(Tally(), start)
    folded, loose = extended(begun, stop, begun.frame), extended(Tally(), stop)
    assert (folded.count, folded.checksum) == (stop, loose.checksum)
    for name, value in vars(loose.fold).items():
        np.testing.assert_array_equal(getattr(folded.fold, name), value)
