"""CSV and LIBSVM files, good and bad."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pepcert as pc
from pepcert import problems
from pepcert.files.blocks import without_blocks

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
        "label,a,b\n1,1.5,0\n0,-2,.25\n1,0,3\n",
        "a,Class,b\n1.5,yes,0\n-2,no,.25\n0,yes,3\n",
        "x,y,kind\n1.5,0,1\n-2,.25,0\n0,3,1\n",
        "id,a,b,y\n9001,1.5,0,1\n9007,-2,.25,0\n9003,0,3,1\n",
        '"a" "b" "out"\n"4" 1.5 0 TRUE\n"9" -2 0.25 FALSE\n"2" 0 3 TRUE\n',
        '"","a","b","out"\n"Fiat 128",1.5,0,1\n"Volvo",-2,0.25,0\n"Lotus",0,3,1\n',
        "Na,e,Type\n1.5,0,2\n-2,.25,1\n0,3,2\n",
        "1st,2019,target\n1.5,0,2\n-2,.25,1\n0,3,2\n",
        "Exported 10:30\na,b,y\ncm,kg,-\n1.5,0,1\n-2,.25,0\n0,3,1\nSource: the lab\n",
        ',,,\n,"length\n(cm)",b,y\n,1.5,0,1\n,-2,25%,0\n,0,3,1\n',
        "a,b,label,remark,more\n1.5,0,1,,\n-2,.25,0,,\n0,3,1,,\n",
        "# label a b\n1 1.5 0\n0 -2 .25\n1 0 3\n",
        "# a comment\n+1 1:1.5\n-1 1:-2 2:0.25 # another\n+1 2:3\n",
        "1 qid:1 0:1.5\n0 qid:1 0:-2 1:0.25\n\n1 qid:2 1:3\n",
    ],
)
def test_the_same_data_however_saved(read, text, encoding):
    features, labels = read(text, encoding)
    assert sparse.issparse(features) == (" 1:" in text)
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
        ("a,smoker,label\n50,0,\n40,1,\n", "line 2, column 3: the label is missing"),
        ("a,b,c,label\nunknown,30,,0\n1,50,2.5,1\n2,40,1.5,0\n", "line 2, column 1"),
        ("unknown,30,,0\n1,50,2.5,1\n2,40,1.5,0\n", "line 1, column 1"),
        ("?,?,1\n1,50,1\n2,40,0\n", "line 1, column 1"),
        ("kind,mass,sex\nA,37,M\nB,38,F\nA,32,F\n", "column 1 ('kind') seems to be text"),
        ("label,a,b\n1,5,0\n2,6,1\n3,7,1\n", "name that with --label"),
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


FRAME = pd.DataFrame({"target": [True, False, True], "a": [1.5, -2, 0], "b": [0, 0.25, 3]})
UNNAMED = pd.DataFrame(np.column_stack([FEATURES, LABELS]))


@pytest.mark.parametrize("frame", [FRAME, UNNAMED, FRAME.set_axis(["p", "q", "r"])])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"d.csv{packing}", {}) for packing in ("", ".gz", ".bz2", ".xz", ".zip")),
        ("d.csv", {"sep": ";", "decimal": ","}),
        ("d.tsv", {"sep": "\t", "encoding": "utf-16"}),
        ("d.xlsx", {}),
        ("d.xlsx", {"startrow": 2, "startcol": 1}),
    ],
)
def test_whatever_pandas_writes(tmp_path, frame, index, name, options):
    save = frame.to_excel if name.endswith("xlsx") else frame.to_csv
    save(tmp_path / name, index=index, **options)
    features, labels = problems.read_data(tmp_path / name)
    assert (features.tolist(), labels.tolist()) == (FEATURES, LABELS)


def test_frames_and_arrays(tmp_path):
    np.save(tmp_path / "d.npy", UNNAMED.to_numpy())
    (tmp_path / "d.gz").write_bytes(gzip.compress(b"1 1:1.5\n0 1:-2 2:0.25\n1 2:3\n"))
    files = tmp_path / "d.npy", tmp_path / "d.gz"
    for source in (FRAME, UNNAMED, UNNAMED.to_numpy(), FRAME.to_records(index=False), *files):
        features, labels = problems.read_data(source)
        assert (sparse.csr_array(features).toarray().tolist(), list(labels)) == (FEATURES, LABELS)


def test_columns_are_chosen_dropped_and_encoded_and_all_that_is_reported(tmp_path, caplog):
    (file := tmp_path / "d.csv").write_text(
        "Penguins\nsex;kind;mass;tag\nM;A;1 250,5;x\nF;B;2'000;y\nF;A;3;z\n"
    )
    features, labels = problems.read_data(file, label="sex", drop="tag", encode=True)
    assert features.tolist() == [[1, 0, 1250.5], [0, 1, 2000], [1, 0, 3]]
    assert labels.tolist() == [1, -1, -1]
    for words in ("3 rows and 3 features", "'Penguins'", "('tag'), as asked", "Encoded column 2"):
        assert words in caplog.text
    objective = problems.from_file(file, mu=1, label=1, drop=[2, "tag"])
    assert "The label is column 1 ('sex')" in repr(pc.compare(pc.methods.gd, objective, 1))
    with pytest.raises(pc.InputError, match="Did you mean 'sex'"):
        problems.read_data(file, label="sx")


def test_a_first_row_that_could_be_data_is_data(read, caplog):
    assert len(read("0,1,2\n1,0,1\n2,2,2\n3,1,1\n")[1]) == 4
    assert "Line 1 was read as data" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"1,2,1", mtime=0)[:-6], "compressed"),
        (b"PK\x03\x04", "archive"),
        (b"PAR1", "Parquet"),
    ],
)
def test_a_file_that_is_no_table_is_named(tmp_path, content, words):
    (tmp_path / "d").write_bytes(content)
    with pytest.raises(pc.InputError, match=words):
        problems.read_data(tmp_path / "d")


@pytest.mark.parametrize("by", [",", ";", "\t", ", "])
@pytest.mark.parametrize("ward", ["Ward #{}", '"Ward # {}"', "Ward # {}", "Room 4 #{}", "#f{}"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_hash_in_a_cell_is_part_of_it(tmp_path, by, ward, place):
    rows = [["label", "age"], ["1", "61"], ["0", "35"], ["1", "48"], ["0", "52"]]
    for row, cell in zip(rows, ["ward", *map(ward.format, "4565")], strict=True):
        row.insert(place, cell)
    (tmp_path / "d.csv").write_text("\n".join(map(by.join, rows)))
    pd.DataFrame(rows[1:], columns=rows[0]).to_excel(tmp_path / "d.xlsx", index=False)
    for name in ("d.csv", "d.xlsx")[: 1 + (by == ",")]:
        features, _ = problems.read_data(tmp_path / name, encode=True)
        assert sorted(features.sum(axis=0)) == [1, 1, 2, 196]


def test_a_comment_after_a_row_is_reported(read, caplog):
    assert (
        read("a,b,y\n1.5,0,yes # seen, twice\n#9,9,no\n-2,.25,no\n0,3,yes")[0].tolist() == FEATURES
    )
    assert "Line 2 was cut at #" in caplog.text


@pytest.mark.parametrize("name", ["row.names", "Row Names", "row_id", "row_number"])
def test_row_names_are_no_feature(read, name):
    assert read(f"{name},a,b,y\n1,1.5,0,1\n2,-2,.25,0\n5,0,3,1")[0].tolist() == FEATURES


def test_a_row_below_the_names_is_data_whatever_its_words(read):
    assert read("a,b,y\n1.5,0,target\n-2,.25,lure\n0,3,target")[0].tolist() == FEATURES
    with pytest.raises(pc.InputError, match="line 4, column 1: 'repaid' is a third class"):
        read("label,a,b\ntarget,9.0,22.5\nlate,5.5,21.3\nrepaid,6.9,8.9\nlate,3.7,10.8")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        *(
            (f"Leeds {c} York York", "line 3, column 2: the value is missing")
            for c in ("NA", "?", "#N/A")
        ),
        *(
            (f"{c} {c} {c} {c}", "line 2, column 2: .* the currency")
            for c in ("$1.50", "-£3", "2€", "1.5kg")
        ),
    ],
)
def test_gaps_and_amounts_are_not_encoded(tmp_path, cells, words):
    rows = (f"{k}.5,{cell},{k % 2}\n" for k, cell in enumerate(cells.split()))
    (tmp_path / "d.csv").write_text("a,b,label\n" + "".join(rows), "utf-8")
    with pytest.raises(pc.InputError, match=words):
        problems.read_data(tmp_path / "d.csv", encode=True)


def test_two_spellings_of_a_value_are_reported(tmp_path, caplog):
    (tmp_path / "d.csv").write_text("a,town,y\n1.5,York,1\n2,york.,0\n3,Leeds,1")
    problems.read_data(tmp_path / "d.csv", encode=True)
    assert "'York' and 'york.' look alike" in caplog.text


LONG = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 3)) ** 5, columns=list("abc"))


@pytest.mark.parametrize("classes", [(0, 1), ("no", "yes")])
@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "index_label": False}, {"quoting": 1}],
)
def test_a_long_table_is_read_in_bulk_to_the_last_digit(read, options, classes):
    text = LONG.assign(label=np.where(LONG.a > 0, *classes[::-1])).to_csv(**options)
    assert without_blocks(text, None)[1]
    features, labels = read(f"A title\n{text}")
    assert features.tolist() == LONG.to_numpy().tolist()
    assert labels.tolist() == np.sign(LONG.a).tolist()


@pytest.mark.parametrize("cell", ["1.2.3", "1-2", "1e", "1e5.5", "1e1e1", "", "1e999", "2x", "."])
def test_a_fault_deep_in_a_long_table_is_named(read, cell):
    lines = LONG.assign(label=1 * (LONG.a > 0)).to_csv(index=False).splitlines()
    lines[699] = f"1.5,{cell},2,1"
    with pytest.raises(pc.InputError, match="line 700, column 2"):
        read("\n".join(lines))
