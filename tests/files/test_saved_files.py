"""Step tables, method files, studies and certificates, however they were saved."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251"]
MATRIX = pc.Scheme([[1.5], [-0.25, 2]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def saved(name, text, encoding="utf-8"):
    if encoding == "cp1251":
        text = text.replace("\N{MINUS SIGN}", "-")
    Path(name).write_text(text, encoding, newline="")
    return name


def pepcert(line):
    return json.loads(CliRunner().invoke(app, [*line.split(), "--json"]).stdout)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-0.25,2\n",
        "3/2,0\r\n\r\n\N{MINUS SIGN}1/4,2\r\n,\r\n",
        "Шаги, 2026\n\ng0;g1\n1,5;\n-0,25;2\n",
        "sep=;\r1,5;0\r-0,25;2",
        "first\tsecond\n1,5\t\n-0,25\t2\n",
        '"1,5",""\n"-0,25","2"\n',
        "# steps\n1,5 0\n-0,25 2 # the last\n",
        "[[ 1.5   0.  ]\n [-0.25  2.  ]]\n",
        ",0,1\n0,1.5,0.0\n1,-0.25,2.0\n",
        "k,g0,g1\n1,1.5,0\n2,-.25,2\n",
    ],
)
def test_a_step_matrix(text, encoding):
    assert pc.read_steps(saved("steps.csv", text, encoding), "increments") == MATRIX


@pytest.mark.parametrize(
    "text",
    [
        *("1.5\n2\n0.25\n", "step size\n1,5\n2\n0,25\n", "1,5;2;0,25", "k,h\n0,1.5\n1,2\n2,1/4\n"),
        *("iter,h\n1,1.5\n2,2\n3,.25", "k,step\n1.0,1.5\n2.0,2\n3.0,.25", "1 1.5\n2 2\n3 .25"),
        *("# k,h\n1.0e+00,1.5e+00\n2e0,2e0\n3e0,.25", ",0\n0,1.5\n1,2.0\n2,0.25\n"),
        *('"x"\n"1" 1.5\n"2" 2\n"3" 0.25\n', "k,1,2,3\nh,1.5,2,0.25\n", "h: 1.5 2 0.25"),
        *("[1.5, 2, 0.25]", "[1.5  2.\n 0.25]", "h = array([1.5, 2., 0.25])", "[1.5; 2; 0.25];"),
        *("np.float64(1.5)\n2\n0.25", "k,loss,lr\n0,9.1,1.5\n1,8.2,2\n2,7.3,0.25"),
        *("step (1/L)\n1.5\n2\n0.25", "Best 3 steps for GD\nh1,h2,h3\n1.5,2,0.25"),
    ],
)
def test_a_schedule(text):
    assert pc.read_steps(saved("steps.txt", text)).schedule == (1.5, 2, 0.25)


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [("1,5\n", (1, 5), (1.5,)), ("1,250\t2\n", (1250, 2), (1.25, 2))],
)
def test_a_comma_that_could_be_either_names_its_flag(text, as_point, as_comma):
    assert "--decimal comma" in pepcert(f"certify {saved('steps.csv', text)}")["error"]
    assert pc.read_steps("steps.csv", decimal="point").schedule == as_point
    assert pc.read_steps("steps.csv", decimal="comma").schedule == as_comma
    assert pepcert("certify steps.csv --decimal comma")["status"] == "certified"


@pytest.mark.parametrize(
    "first",
    [
        "sqrt(2)",
        "sqrt2",
        "\u221a2",
        "L/2",
        "two",
        "abc,2",
        "1.5x",
        "about 1.5",
        "l.5",
        "NaN",
        "#N/A",
        "0",
    ],
)
def test_a_damaged_first_step_is_not_taken_for_a_header(first):
    with pytest.raises(pc.InputError, match="line 1"):
        pc.read_steps(saved("steps.csv", f"{first}\n1.5\n1.5\n"))


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('step\n""\n1.25\n2.25\n', "line 2, column 1"),
        ('h\r\n1.5\r\n""\r\n2.25\r\n', "line 3, column 1"),
        ("# pepcert-steps/1 increments\n1.5\n0.25,\n", "line 3, column 2"),
    ],
)
def test_a_lost_step_does_not_shorten_the_method(text, place):
    with pytest.raises(pc.InputError, match=f"{place}: the step is missing"):
        pc.read_steps(saved("steps.csv", text))


@pytest.mark.parametrize(
    ("text", "line"), [("1.5\n\n2.25\n", 2), ("h,\n1.5,\n,\n2.25,\n", 3), ('1.5\n2.25\n""\n', 3)]
)
def test_an_empty_row_among_the_steps_is_reported(text, line, caplog):
    assert pc.read_steps(saved("steps.csv", text)).schedule == (1.5, 2.25)
    assert f"skipped, from line {line}" in caplog.text


def test_one_step_beside_its_counter_is_one_step_and_the_command_says_so():
    assert pc.read_steps(saved("steps.csv", "iter,h\n1,1.5\n")).schedule == (1.5,)
    assert "counts the rows" in CliRunner().invoke(app, ["certify", "steps.csv"]).stderr
    assert pc.read_steps(saved("steps.csv", "h1,h2\n1,1.5\n")).schedule == (1, 1.5)


@pytest.mark.parametrize("scheme", [MATRIX, pc.Scheme([[1], [1, 5]]), pc.Scheme([[0], [0, 1]])])
def test_a_saved_scheme_needs_no_flag(scheme):
    scheme.save("steps.csv")
    assert pc.read_steps("steps.csv") == scheme
    with pytest.raises(pc.InputError, match="says that it has increments"):
        pc.read_steps("steps.csv", "totals")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_method_a_study_and_a_certificate(encoding):
    code = "# метод\r\ndef step(f, x, n):\r\n\treturn x \N{MINUS SIGN} f.grad(x)\r\n"
    answer = pepcert(f"certify {saved('own.py', code, encoding)}:step -n 1 --out c.json")
    assert Fraction(answer["lower"]) <= Fraction(1, 6) <= Fraction(answer["upper"])
    text = Path("c.json").read_text().replace("\n", "\r\n").replace('"-', '"\N{MINUS SIGN}')
    assert pepcert(f"verify {saved('c.json', text, encoding)}")["upper"] == answer["upper"]
    study = saved("s.toml", '# опыт\r\nmethod = "own.py:step"\r\nn = 1\r\n', encoding)
    assert pepcert(f"sweep {study}")["cells"][0]["upper"] == answer["upper"]


def test_ctrl_c_leaves_the_older_file_and_nothing_else(monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    saved("c.json", "older")
    monkeypatch.setattr("os.fsync", interrupt)
    assert CliRunner().invoke(app, ["certify", "gd", "-n", "1", "--out", "c.json"]).exit_code == 130
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("c.json", "older")]


def test_labels_stay_text_in_a_sweep():
    label = "=1+<b>$\\x$</b>/../\x1b[31m"
    found = pc.sweep({label: pc.methods.gd}, pc.SmoothConvex(), {"n": [1]}, folder="out", jobs=1)
    assert "<b>" not in found._repr_html_()
    assert "\x1b" not in repr(found)
    assert Path("out/table.csv").read_text().splitlines()[1].startswith("'=1+")
    assert pc.Sweep.load("out").cells[0].method == label


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("step,k\n1.5,0\n2.25,1\n1.4,2\n", "1.5 2.25 1.4"),
        ("h,iter\n1.5,0\n2.25,1\n", "1.5 2.25"),
        ("step,k\n1,0\n2,1\n3,2\n", "1 2 3"),
        ("lr;momentum\n1,5;0\n2;0,9\n1;0,9\n", "1.5 2 1"),
        ("1.5\t#first\n2 #second\n", "1.5 2"),
    ],
)
def test_the_steps_may_come_before_other_columns(text, steps):
    schedule = pc.read_steps(saved("steps.csv", text)).schedule
    assert list(map(float, schedule)) == list(map(float, steps.split()))


@pytest.mark.parametrize("by", ["\n", ",", " "])
@pytest.mark.parametrize("count", [5001, 19_000, 10**6])
def test_a_table_too_large_to_hold_is_refused(by, count):
    with pytest.raises(pc.InputError, match="limit of 5,000 steps"):
        pc.read_steps(saved("steps.csv", by.join(["1.5"] * count)))
