"""The build command, on a tiny lesson made here."""

import base64
import importlib.util
import io
import re
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

TUTORIALS = Path(__file__).parents[2] / "tutorials"
spec = importlib.util.spec_from_file_location("course_build", TUTORIALS / "build.py")
build = importlib.util.module_from_spec(spec)
spec.loader.exec_module(build)


def text(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags, out="", stream="stdout"):
    outputs = [new_output("stream", name=stream, text=out)] if out else []
    return new_code_cell(source, metadata={"tags": list(tags)}, outputs=outputs)


@pytest.fixture
def lesson():
    cells = [
        text("# Tiny\n**Goal** g **Prerequisites** [one](01_first.ipynb) **Time** t"),
        code("from skextremes.course import check\nprint('body')", out="body\n"),
    ]
    for number in (1, 2, 3):
        value = number * 1111111
        cells += [
            text(f"Exercise {number}", "exercise"),
            code(f"ξ{number} = {number} * 1111111\nprint(ξ{number})", "solution", out=f"{value}\n"),
            text(f"**Solution.** The secret is {value}.", "solution"),
            code(f"check(ξ{number}, expected={value})", "check", out="Correct.\n"),
        ]
    return new_notebook(cells=cells)


@pytest.fixture
def run(tmp_path, lesson):
    def run(*arguments):
        (tmp_path / "README.md").write_text("# Course\n[Tiny](02_tiny.ipynb)\n## Editions\nbuild")
        nbformat.write(lesson, tmp_path / "02_tiny.ipynb")
        return build.main([*arguments, "--output", str(tmp_path / "out")], source=tmp_path)

    return run


def test_both_editions_are_written(run, tmp_path):
    assert run() == 0
    student = (tmp_path / "out/student/02_tiny.ipynb").read_text(encoding="utf-8")
    for secret in ("1111111", "2222222", "3333333", "secret", "Correct", "expected"):
        assert secret not in student
    assert "ξ2 = ..." in student
    assert '"body\\n"' in student
    nbformat.validate(nbformat.reads(student, as_version=4))
    page = (tmp_path / "out/html/02_tiny.html").read_text(encoding="utf-8")
    assert "The secret is 2222222" in page
    assert 'href="01_first.html"' in page
    assert 'href="02_tiny.html"' in (tmp_path / "out/html/index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("answer", "verdicts"),
    [("...", ["Not answered"] * 3), ("2222222", ["Not yet", "Correct", "Not yet"])],
)
def test_student_checks_judge_answers(lesson, capsys, answer, verdicts):
    cells = [cell for cell in build.student_edition(lesson).cells if cell.cell_type == "code"]
    exec("\n".join(cell.source for cell in cells).replace("...", answer), {})
    assert re.findall("Not answered|Not yet|Correct", capsys.readouterr().out) == verdicts


@pytest.mark.parametrize(
    ("position", "cell", "message"),
    [
        (0, text("# Tiny"), "Goal"),
        (2, text("Exercise 1"), "before the first"),
        (10, text("Exercise 3"), "needs three"),
        (3, code("ξ1 = 1111111"), "sets ['ξ1']"),
        (4, text("**Solution.** Untagged."), "needs the tag"),
        (5, text("Nothing."), "no cell tagged 'check'"),
        (5, code("check(ξ1, expected=1)"), "if and only if"),
        (5, code("check(ξ1 + 1, expected=1)", "check"), "check(name"),
        (5, code("check(ξ1, expected=ξ1)", "check"), "literal"),
        (5, code("check(ξ1, expected=1)", "check"), "not been run"),
        (5, code("check(ξ1, expected=1)", "check", out="Not yet"), "does not pass"),
        (1, code("x = 1", out="UserWarning: x", stream="stderr"), "'warns'"),
        (1, code("x = 1", out=f"in {TUTORIALS}"), "local path"),
    ],
)
def test_a_faulty_lesson_fails_the_build(lesson, run, capsys, position, cell, message):
    lesson.cells[position] = cell
    assert run() == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("leak", ["source", "output", "answer"])
def test_a_leak_is_caught(lesson, leak):
    student = build.student_edition(lesson)
    build.verify_no_solutions(student, lesson)
    solution, check = lesson.cells[3], lesson.cells[5]
    leaked = {
        "source": code(solution.source),
        "output": code("pass", out=solution.outputs[0].text),
        "answer": code(check.source, "check"),
    }
    student.cells.append(leaked[leak])
    with pytest.raises(build.LessonError, match="student edition"):
        build.verify_no_solutions(student, lesson)


def test_an_unknown_lesson_is_refused(run, capsys):
    with pytest.raises(SystemExit):
        run("7")
    assert "choose from 02_tiny" in capsys.readouterr().err


# The next three start kernels, where the real `check` would cost an import of the whole package.
QUICK_CHECK = "def check(x, expected=0, key=0): print('Correct.' if x == expected else 'Not yet')"


def test_in_place_saves_clean_outputs(lesson, run, tmp_path):
    source = "import warnings, matplotlib.pyplot as plt\nwarnings.warn('mind')\nplt.plot([1, 2]);"
    lesson.cells[1] = code(f"{QUICK_CHECK}\n{source}", "warns")
    assert run("--in-place", "2") == 0
    cell = nbformat.read(tmp_path / "02_tiny.ipynb", as_version=4).cells[1]
    assert cell.metadata == {"tags": ["warns"]}
    assert cell.outputs[0].text == "UserWarning: mind\n"
    figure = Image.open(io.BytesIO(base64.b64decode(cell.outputs[-1].data["image/png"])))
    assert figure.mode == "P"
    assert figure.width <= 6.4 * 80


def test_execute_does_not_trust_saved_outputs(lesson, run, capsys):
    lesson.cells[1].source = QUICK_CHECK
    lesson.cells[3].source = "ξ1 = 5"
    assert run("--execute") == 1
    assert "does not pass" in capsys.readouterr().err


def test_execute_finds_a_cell_that_leans_on_a_solution(lesson, run, capsys):
    lesson.cells[1].source = QUICK_CHECK
    lesson.cells.append(code("ξ1 + 1"))
    assert run("--execute", "02_tiny.ipynb") == 1
    assert "needs a solution to run" in capsys.readouterr().err
