"""CSV and LIBSVM files, good and bad."""

import numpy as np
import pytest
from scipy import sparse

import pepcert as pc
from pepcert import problems

FEATURES, LABELS = [[1.5, 0], [-2, 0.25], [0, 3]], [1, -1, 1]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "data").write_text(text, encoding, newline="")
        return problems.read_data(tmp_path / "data")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "1.5,0,1\n-2,.25,0\n0,3,1",
        "größe, b, label\r\n\r\n1.5, 0, +1\r\n-2, 2.5e-1, -1\r\n0, 3, 1.0\r\n,,\r\n",
        '"a";"b";"y"\n1.5;0;"yes"\n-2;0.25;no\n0;3;Yes\n',
        "Trial 3, 2026;;\n\na;b;y\n1,5;0;oui\n-2;0,25;non\n0;3;oui\n",
        'My data\n"1,5",0,1\n-2,"0,25",0\n0,3,1\n',
        "3/2\t0\tspäter\n-2\t1/4\tfrüher\n0\t3\tspäter\n",
        "1.5,0,1,\n-2,.25,0,\n0,3,1,\n",
        "0,1,2\n1.5,0,1\n-2,.25,0\n0,3,1",
        "1.5\t0\t2\n-2\t0.25\t1\n0\t3\t2\n",
        " 1.5  0    1\n-2    0.25 0 \n 0    3    1\n",
        "# a comment\n+1 1:1.5\n-1 1:-2 2:0.25 # another\n+1 2:3\n",
        "1 qid:1 0:1.5\n0 qid:1 0:-2 1:0.25\n\n1 qid:2 1:3\n",
    ],
)
def test_the_same_data_however_saved(read, text, encoding):
    features, labels = read(text, encoding)
    assert sparse.issparse(features) == (":" in text)
    assert sparse.csr_array(features).toarray().tolist() == FEATURES
    assert list(labels) == LABELS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,y\n1,2,1\n3,4,1\n", "line 2 to line 3, column 3: there is only one class"),
        ("1,2,1\n3,4,0\n5,6,2\n", "line 3, column 3: '2' is a third class"),
        ("1,2,1\n3,NaN,0\n", "line 2, column 2: the value is missing"),
        ("nan,2,1\n3,4,0\n5,6,1\n", "line 1, column 1: the value is missing"),
        (",,1\n3,4,0\n5,6,1\n", "line 1, column 1"),
        ("x,2,1\n3,4,0\n5,6,1\n", "line 1, column 1: 'x' is not a number"),
        ("1,2,1\n\n,4,0\n", "line 3, column 1: the value is missing"),
        ("1,2,1\n3,4,\n", "line 2, column 3: the label is missing"),
        ("1,2,1\n3,4,1\n3,4,one\n", "line 3, column 3: 'one' is not a number"),
        ("1,2,1\nthree,4,0\n", "line 2, column 1: 'three' is not a number"),
        ("1,2,1\n1e999,4,0\n", "line 2, column 1"),
        ("1,2,1\n3,0\n", "line 2, column 3: the row has 2 columns"),
        ("1,2,1\n3,4,5,0\n", "line 2, column 4: the row has 4 columns"),
        (",a,y\n0,2,1\n1,4,0\n", "line 1, column 1: this column has no name"),
        ("1 1:2\n0 1:x\n", "line 2, column 2: 'x' is not a number"),
        ("1 1:2\n0 1:1 2:nan\n", "line 2, column 3: the value is missing"),
        ("1 1:2\n0 2:1 1:1\n", "line 2, column 3: indices must increase"),
        ("1 1:2\n0 7\n", "line 2, column 2: '7' is not index:value"),
        ("1 1:2\n1:3\n", "line 2, column 1: the label is missing"),
        ("1,250\t1\n2,500\t0\n", "line 1, column 1: the comma in '1,250' could be"),
        ("1,5;1\n2.5;0\n", "--decimal"),
        ("a,b,y\n1,5,2,5,1\n2,5,1,5,0\n", "wider than the header"),
        ("a,b,y\n", "no rows"),
        ("", "no rows"),
    ],
)
def test_bad_data_is_named_by_line_and_column(read, text, words):
    with pytest.raises(pc.InputError) as caught:
        read(text)
    assert words in str(caught.value)


def test_the_objective_is_the_mean_log_loss_with_nothing_added(tmp_path):
    (tmp_path / "d.csv").write_text("1.5,0,1\n-2,.25,0\n0,3,1")
    objective, x = problems.from_file(tmp_path / "d.csv", mu=0.5), np.array([0.3, -0.7])
    expected = np.log1p(np.exp(-np.array(LABELS) * (FEATURES @ x))).mean() + x @ x / 4
    assert objective.value(x) == pytest.approx(expected)
    assert list(objective.x0) == [0, 0]
    assert (
        len(problems.from_file(tmp_path / "d.csv", mu=0.5, intercept=True, standardize=True).x0)
        == 3
    )
