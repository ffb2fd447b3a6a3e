"""Write the course's student and HTML editions, and run its lessons. See README.md here."""

import argparse
import ast
import base64
import copy
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import nbformat
from nbclient.exceptions import CellExecutionError
from nbconvert import HTMLExporter
from nbconvert.preprocessors import ExecutePreprocessor, TagRemovePreprocessor
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from PIL import Image

from skextremes.course import CORRECT, seal

HERE = Path(__file__).resolve().parent
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
FIGURE_OPTION = "--InlineBackend.print_figure_kwargs={'bbox_inches': 'tight', 'dpi': 80}"
# Python puts a file and line before a warning, and that line's source after it.
WARNING = re.compile(r"^\S.*?:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


class LessonError(Exception):
    """A lesson breaks one of the rules in README.md."""


def tagged(cell: NotebookNode, tag: str) -> bool:
    """Tell whether a cell has a tag."""
    return tag in cell.metadata.get("tags", [])


def nodes(cell: NotebookNode) -> Iterator[ast.AST]:
    """Walk the syntax tree of a cell; a Markdown cell has none."""
    return ast.walk(ast.parse(cell.source if cell.cell_type == "code" else ""))


def check_calls(cell: NotebookNode) -> list[ast.Call]:
    """Find the calls of `check` in a cell, in order."""
    calls = [n for n in nodes(cell) if isinstance(n, ast.Call) and ast.unparse(n.func) == "check"]
    return sorted(calls, key=lambda call: (call.lineno, call.col_offset))


def parse_check(call: ast.Call) -> tuple[str, ast.keyword, object]:
    """Give the name that a check tests, its ``expected=`` argument, and that argument's value."""
    try:
        (answer,) = call.args
        (expected,) = (keyword for keyword in call.keywords if keyword.arg == "expected")
        return answer.id, expected, ast.literal_eval(expected.value)
    except (ValueError, AttributeError):
        raise LessonError(
            f"write {ast.unparse(call)} as check(name, expected=literal, ...)"
        ) from None


def split_exercises(lesson: NotebookNode) -> list[list[NotebookNode]]:
    """Group the cells from each exercise up to the next."""
    exercises: list[list[NotebookNode]] = []
    for cell in lesson.cells:
        if tagged(cell, "exercise"):
            exercises.append([])
        if exercises:
            exercises[-1].append(cell)
        elif tagged(cell, "solution") or tagged(cell, "check"):
            raise LessonError("a solution or check comes before the first cell tagged 'exercise'")
    return exercises


def verify_form(lesson: NotebookNode) -> None:
    """Raise unless the lesson has its heading, and exercises with solutions and checks."""
    for label in ("Goal", "Prerequisites", "Time"):
        if not lesson.cells or f"**{label}" not in lesson.cells[0].source:
            raise LessonError(f"the first cell has no **{label}** line")
    for cell in lesson.cells:
        if bool(check_calls(cell)) != tagged(cell, "check"):
            raise LessonError(f"tag a cell 'check' if and only if it calls check:\n{cell.source}")
        if re.match(r"[#*\s]*Solution", cell.source) and not tagged(cell, "solution"):
            raise LessonError(f"this cell needs the tag 'solution':\n{cell.source}")
    exercises = split_exercises(lesson)
    if len(exercises) < 3:
        raise LessonError(f"{len(exercises)} cells are tagged 'exercise'; a lesson needs three")
    for number, cells in enumerate(exercises, start=1):
        answers = [parse_check(call)[0] for cell in cells for call in check_calls(cell)]
        if not answers:
            raise LessonError(f"exercise {number} has no cell tagged 'check'")
        solved = {
            node.id
            for cell in cells
            if tagged(cell, "solution")
            for node in nodes(cell)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        if missing := sorted(set(answers) - solved):
            raise LessonError(f"no cell tagged 'solution' in exercise {number} sets {missing}")


def printed(cell: NotebookNode, stream: str = "stdout") -> str:
    """Give the text that a cell wrote to a stream."""
    return "".join(out.text for out in cell.get("outputs", []) if out.get("name") == stream)


def verify_outputs(lesson: NotebookNode) -> None:
    """Raise unless every check passed, and no output has a stray warning or a local path."""
    folders = {str(HERE.parent), sys.prefix, tempfile.gettempdir(), str(Path.home())}
    local = re.compile("|".join(rf"(?<![\w.]){re.escape(name + os.sep)}" for name in folders))
    for cell in lesson.cells:
        if printed(cell).splitlines().count(CORRECT) < len(check_calls(cell)):
            said = printed(cell) or "It has not been run; use --in-place."
            raise LessonError(f"a check does not pass:\n{cell.source}\n{said}")
        if printed(cell, "stderr") and not tagged(cell, "warns"):
            raise LessonError(
                f"a cell without the tag 'warns' warns:\n{cell.source}\n{printed(cell, 'stderr')}"
            )
        for output in cell.get("outputs", []):
            shown = [text for kind, text in output.get("data", {}).items() if "text/" in kind]
            if local.search("\n".join([output.get("text", ""), *shown])):
                raise LessonError(f"the output of this cell shows a local path:\n{cell.source}")


def shrink_png(encoded: str) -> str:
    """Re-encode a figure with a palette, at about a third of the size."""
    image = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(256, method=Image.Quantize.MAXCOVERAGE).save(buffer, "PNG", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def execute(lesson: NotebookNode) -> NotebookNode:
    """Run a copy in an empty folder, and keep nothing that depends on the machine or the hour."""
    lesson = copy.deepcopy(lesson)
    runner = ExecutePreprocessor(
        kernel_name="python3",
        timeout=600,
        record_timing=False,
        coalesce_streams=True,
        extra_arguments=[FIGURE_OPTION, "--matplotlib=inline", "--log-level=ERROR"],
    )
    with tempfile.TemporaryDirectory() as folder:
        runner.preprocess(lesson, {"metadata": {"path": folder}})
    lesson.metadata = nbformat.from_dict(METADATA)
    lesson.nbformat_minor = 5
    for number, cell in enumerate(lesson.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = WARNING.sub(r"\1", output.text)
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrink_png(output.data["image/png"])
    return lesson


def seal_checks(cell: NotebookNode) -> str:
    """Give a cell's source with each ``expected=`` replaced by its ``key=``."""
    source = cell.source
    for call in check_calls(cell):
        _, keyword, value = parse_check(call)
        written = ast.get_source_segment(cell.source, keyword)
        source = source.replace(written, f'key="{seal(value)}"', 1)
    return source


def student_edition(lesson: NotebookNode) -> NotebookNode:
    """Make a copy with a place to answer where each solution was."""
    student = copy.deepcopy(lesson)
    for cells in split_exercises(student):
        names = dict.fromkeys(parse_check(call)[0] for cell in cells for call in check_calls(cell))
        source = "\n".join(["# Your working goes here.", *(f"{name} = ..." for name in names)])
        first = next(cell for cell in cells if tagged(cell, "solution") or tagged(cell, "check"))
        place = new_code_cell(source, id=f"{first.id}-answer", metadata={"tags": ["answer"]})
        student.cells.insert(student.cells.index(first), place)
    student, _ = TagRemovePreprocessor(remove_cell_tags={"solution"}).preprocess(student, {})
    for cell in student.cells:
        if tagged(cell, "check"):
            cell.update(source=seal_checks(cell), outputs=[], execution_count=None)
    return student


def verify_no_solutions(student: NotebookNode, lesson: NotebookNode) -> None:
    """Raise if a solution, its output or a check's answer is in the student edition."""
    solutions = [cell for cell in lesson.cells if tagged(cell, "solution")]
    public = [cell for cell in lesson.cells if not tagged(cell, "solution")]
    shown = [output for cell in public for output in cell.get("outputs", [])]
    for cell in student.cells:
        if tagged(cell, "solution") or any(hidden.source in cell.source for hidden in solutions):
            raise LessonError(f"the student edition holds a solution:\n{cell.source}")
        allowed = [] if tagged(cell, "check") or tagged(cell, "answer") else shown
        if any(output not in allowed for output in cell.get("outputs", [])):
            raise LessonError(f"the student edition holds a solution's output:\n{cell.source}")
        if any(word.arg == "expected" for call in check_calls(cell) for word in call.keywords):
            raise LessonError(f"the student edition shows a check's answer:\n{cell.source}")


def write_html(notebook: NotebookNode, path: Path) -> None:
    """Write one page, with its links to lessons pointing at their pages."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\]\((\d\d_\w+)\.ipynb", r"](\1.html", cell.source)
            cell.source = cell.source.replace("](README.md", "](index.html")
    title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    exporter.log.setLevel("ERROR")  # It would note every figure that has no alternative text.
    page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": title}})
    path.write_text(page, encoding="utf-8")


def build(path: Path, output: Path, *, run: bool, in_place: bool) -> None:
    """Verify one lesson and write its two editions."""
    lesson = nbformat.read(path, as_version=4)
    verify_form(lesson)
    if run or in_place:
        lesson = execute(lesson)
    verify_outputs(lesson)
    student = student_edition(lesson)
    verify_no_solutions(student, lesson)
    if run:
        try:
            execute(student)
        except CellExecutionError as error:
            raise LessonError(f"the student edition needs a solution to run:\n{error}") from None
    if in_place:
        nbformat.write(lesson, path)
    nbformat.write(student, output / "student" / path.name)
    write_html(lesson, output / "html" / f"{path.stem}.html")


def main(arguments: Sequence[str] | None = None, source: Path = HERE) -> int:
    """Run the command on the lessons in ``source``, and give its exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lessons", nargs="*", help="numbers or file names; by default, all")
    parser.add_argument("--execute", action="store_true", help="run both editions of each lesson")
    parser.add_argument("--in-place", action="store_true", help="run lessons and save the outputs")
    parser.add_argument(
        "--output", type=Path, default=HERE.parent / "build" / "tutorials", help="where to write"
    )
    options = parser.parse_args(arguments)
    available = sorted(source.glob("[0-9][0-9]_*.ipynb"))
    chosen = [] if options.lessons else available
    for name in options.lessons:
        found = [
            path for path in available if Path(name).stem.zfill(2) in (path.stem[:2], path.stem)
        ]
        if not found:
            parser.error(f"no lesson {name!r}; choose from {', '.join(p.stem for p in available)}")
        chosen += found

    for edition in ("student", "html"):
        (options.output / edition).mkdir(parents=True, exist_ok=True)
    index = (source / "README.md").read_text(encoding="utf-8").split("\n## Editions")[0]
    (options.output / "student" / "README.md").write_text(index, encoding="utf-8")
    write_html(new_notebook(cells=[new_markdown_cell(index)]), options.output / "html/index.html")

    failures = 0
    for path in chosen:
        try:
            build(path, options.output, run=options.execute, in_place=options.in_place)
            print(f"{path.name}: ok", flush=True)
        except (LessonError, CellExecutionError, SyntaxError, TimeoutError) as error:
            failures += 1
            print(f"{path.name}: FAILED: {error}", file=sys.stderr, flush=True)
    print(f"{len(chosen) - failures} of {len(chosen)} lessons written to {options.output}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
