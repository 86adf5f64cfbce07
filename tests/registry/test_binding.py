import re

import numpy as np
import pytest

import mvnlab
from mvnlab import InputError, Parameter, PluginError, Sample, Statistic


@mvnlab.labelled("m_k")
def moment(sample, k, scale):
    return (sample.squared_radii**k).mean(axis=-1) * (10 if scale == "large" else 1)


MOMENT = Statistic(
    "moment",
    moment,
    parameters=[Parameter("k", 2, above=0), Parameter("scale", "unit", choices=("unit", "large"))],
    aliases=["mom"],
)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("MOM", "moment"),
        ("moment:k=2.0", "moment"),
        (" moment : k = .50 ", "moment:k=0.5"),
        ("moment:scale=large:k=3", "moment:k=3,scale=large"),
    ],
)
def test_every_spelling_of_a_statistic_is_one_object(bind_with, text, name):
    bind = bind_with(MOMENT)
    assert bind(text) is bind(name)
    assert bind(text).name == name


def test_parameters_reach_the_measure(bind_with, rows):
    value = bind_with(MOMENT)("moment:k=1,scale=large").evaluate(Sample(rows)).value
    np.testing.assert_allclose(value, 10 * 2)  # the squared radii average p


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("moment:scal=1", "Did you mean 'scale'? It takes k, scale."),
        ("moment:k", "moment:k=VALUE"),
        ("moment:k=two", "k must be a number, not 'two'"),
        ("moment:k=nan", "must be a number"),
        ("moment:k=0", "k must be above 0"),
        ("moment:scale=huge", "scale is one of unit, large"),
        ("moment:k=1,k=3", "k is set twice"),
    ],
)
def test_a_bad_parameter_is_explained(bind_with, text, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        bind_with(MOMENT)(text)


@pytest.mark.parametrize("measure", ["moment", "mom", "m_k"])
def test_a_variant_names_its_measure_by_statistic_alias_or_label(bind_with, measure):
    bind = bind_with(MOMENT, Statistic("variant", measure))
    assert bind("variant").base_statistic is bind("moment")


def test_parts_inherit_a_parameter_unless_they_set_it(bind_with):
    bind = bind_with(MOMENT, Statistic("sum", parts=["moment", "moment:k=4"], parameters={"k": 1}))
    assert [part.name for part, _ in bind("sum:k=3").parts] == ["moment:k=3", "moment:k=4"]


@pytest.mark.parametrize(
    ("faulty", "complaint"),
    [
        (Statistic("mine", "momnet"), "Did you mean 'moment'"),
        (Statistic("mine", parts=["mine"]), "is defined in terms of itself"),
        (Statistic("mine", "echo"), "is defined in terms of itself"),
        (Statistic("mine", members=["least"]), "least is a combination; name its members"),
        (Statistic("mine", "moment", parameters={"k": -1}), "k must be above 0"),
    ],
)
def test_a_statistic_that_cannot_be_built_is_named_and_spares_the_rest(
    bind_with, faulty, complaint
):
    bind = bind_with(
        MOMENT, faulty, Statistic("echo", "mine"), Statistic("least", members=["moment"])
    )
    with pytest.raises(PluginError, match=rf"'mine' \(plugin <mine>\).*{complaint}"):
        bind("mine")
    assert bind("moment").name == "moment"
