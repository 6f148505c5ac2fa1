"""Runs the examples of a Markdown page or a notebook in the current folder, as a reader would.

    python page_runner.py PAGE

docs/contributing.md says what each kind of block means.
"""

import contextlib
import io
import json
import linecache
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import yaml
from markdown_it import MarkdownIt


class Example(NamedTuple):
    language: str
    code: str
    line: int
    shown: str | None = None


def examples_of(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
        return [Example("cell", "".join(cell["source"]), number) for number, cell in enumerate(cells, 1)]
    tokens, examples = MarkdownIt().parse(text), []
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        if token.type == "fence" and token.info in ("python", "yaml", "console"):
            is_output = following and following.type == "fence" and following.info == "text"
            shown = following.content if is_output else None
            examples.append(Example(token.info, token.content, token.map[0] + 2, shown))
    return examples


def compare(shown, printed):
    """Spacing is free, and three dots stand for anything."""
    pattern = ".*".join(re.escape(" ".join(piece.split())) for piece in shown.split("..."))
    if not re.fullmatch(pattern, " ".join(printed.split())):
        raise AssertionError(f"the page shows:\n{shown}\nbut the example printed:\n{printed}")


def run_python(source, file, shown, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(source, file, "exec"), namespace)
    if shown is not None:
        compare(shown, printed.getvalue())


def run_command(command, shown=""):
    done = subprocess.run(
        ["bash", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    if done.returncode not in ((1, 2) if re.search(r"^error", shown, re.MULTILINE) else (0,)):
        raise AssertionError(f"`{command}` ended with status {done.returncode}:\n{done.stdout}")
    if shown.strip():
        compare(shown, done.stdout)


def run_console(code):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
        run_command(command, shown)


def has_its_graph(config):
    graph = config.get("graph") if isinstance(config, dict) else None
    edges = graph.get("edges") if isinstance(graph, dict) else graph
    return (
        isinstance(edges, str) and Path(edges).is_file() and Path(edges).resolve().is_relative_to(Path.cwd())
    )


def run_page(page):
    namespace, examples = {"__name__": "__main__"}, examples_of(page)
    commands = "".join(example.code for example in examples if example.language == "console")
    for language, code, line, shown in examples:
        named = re.match(r"# ([\w.-]+\.(?:py|yaml))\n", code)
        if named:
            Path(named[1]).write_text(code, encoding="utf-8")
        try:
            if language == "python":
                run_python("\n" * (line - 1) + code, str(page), shown, namespace)
            elif language == "cell":
                linecache.cache[f"<cell {line}>"] = (len(code), None, code.splitlines(True), f"<cell {line}>")
                run_python(code, f"<cell {line}>", shown, namespace)
            elif language == "console":
                run_console(code)
            elif has_its_graph(yaml.safe_load(code)) and not (named and named[1] in commands):
                Path("shown.yaml").write_text(code, encoding="utf-8")
                run_command("pine-run shown.yaml", shown or "")
        except Exception as error:
            error.add_note(f"in the example at {page.name}:{line}")
            raise


if __name__ == "__main__":
    sys.path[0] = str(Path.cwd())
    run_page(Path(sys.argv[1]))
