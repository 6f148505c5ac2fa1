"""Brings the pages up to date with the files that they show.

    python docs/copies.py

A comment in a page names the source of the block that follows it. docs/contributing.md lists the comments.
"""

import difflib
import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MARKED_BLOCK = re.compile(
    r"""
    ^(?P<head> <!--[ ](?P<kind> copy[ ]of | part[ ]of | changes[ ]from )[ ](?P<sources> .+)[ ]-->\n\n
               (?P<fence> ```\w+\n )? )
    (?P<shown> (?(fence) (?:(?!```).*\n)* | (?:.+\n)* ) )
    """,
    re.MULTILINE | re.VERBOSE,
)


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def changes(old, new):
    """Return the new text as a diff against the old, in which indentation does not count."""
    old, new = old.splitlines(), new.splitlines()
    matcher = difflib.SequenceMatcher(None, *([line.strip() for line in text] for text in (old, new)))
    lines = []
    for change, old_start, old_stop, start, stop in matcher.get_opcodes():
        if change == "equal":
            lines += [f" {line}" for line in new[start:stop]]
        else:
            lines += [f"-{line}" for line in old[old_start:old_stop]]
            lines += [f"+{line}" for line in new[start:stop]]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def is_part(shown, source):
    # The formatter puts two lines between methods that are shown without their class.
    shown, source = (text.replace("\n\n\n", "\n\n") for text in (shown, source))
    return shown in source or textwrap.indent(shown, "    ") in source


def current_text(block):
    kind, sources, shown = block.group("kind", "sources", "shown")
    if kind == "copy of":
        return read(sources)
    if kind == "changes from":
        return changes(*map(read, sources.split(" to ")))
    if not is_part(shown, read(sources)):
        raise ValueError(f"{sources} no longer has these lines. Edit the page that shows them:\n{shown}")
    return shown


def refreshed(text):
    return MARKED_BLOCK.sub(lambda block: block["head"] + current_text(block), text)


if __name__ == "__main__":
    for page in sorted((ROOT / "docs").glob("*.md")):
        text = page.read_text(encoding="utf-8")
        if (fresh := refreshed(text)) != text:
            page.write_text(fresh, encoding="utf-8")
            print(f"Updated {page.relative_to(ROOT)}")
