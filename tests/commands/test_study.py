import pytest

import mvnlab

STUDY = """
statistic = ["hz", "ne"]
n = [10, 20]
p = 2
replications = 500
[[size]]
[[power]]
alternative = ["t(5)"]
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return write


def test_a_studys_steps_give_the_rows_of_their_commands(written):
    rows = mvnlab.study(written(STUDY)).rows
    design = {"statistic": ["hz", "ne"], "n": [10, 20], "p": 2, "replications": 500, "store": False}
    expected = [*mvnlab.size(**design), *mvnlab.power(alternative="t(5)", **design)]
    assert [
        {name: row[name] for name in each} for row, each in zip(rows, expected, strict=True)
    ] == expected


def test_a_dry_run_only_estimates(written, drawn):
    assert [row["cells"] for row in mvnlab.study(written(STUDY), dry_run=True)] == [4, 8]
    assert drawn == []


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("[[power]]\nalternative = 'tt(5)'", r"step 3.*tt"),
        ("[[simulate]]\nreplicatoins = 5", "step 3.*replications"),
        ("[[simulate]]\nplugin = 'x.py'", "runs no code"),
        ("[[critical]]\nn = 'many'", "step 3.*whole number"),
        ("n = [", "not valid TOML"),
    ],
)
def test_the_whole_file_is_checked_before_any_work(written, drawn, ending, message):
    with pytest.raises(mvnlab.InputError, match=message):
        mvnlab.study(written(STUDY + ending))
    assert drawn == []
