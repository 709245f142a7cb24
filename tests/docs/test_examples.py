"""Each page's examples run in order, in one empty folder.

A block with `title="NAME"` is saved as that file. A `python` block is run unless marked `notest`. In a
`console` block each `$ shockflux` line must succeed and print the lines shown, where `...` is a wildcard.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.manual import PAGES, blocks


def is_run(block):
    return block.language in ("python", "console") and "notest" not in block.options


def commands(text):
    for entry in re.split(r"(?m)^\$ ", text.replace("\\\n", " "))[1:]:
        line, *shown = entry.splitlines()
        yield shlex.split(line, comments=True), [line for line in shown if line.strip()]


def appears(shown, output):
    pattern = ".*".join(re.escape("".join(part.split())) for part in shown.split("..."))
    return any(re.search(pattern, "".join(line.split())) for line in output.splitlines())


def test_a_shown_line_must_really_appear():
    assert appears("peak  ... W/m²", "CH1 peak 1.0e6 W/m²\n")
    assert not appears("peak 2.0e6", "CH1 peak 1.0e6 W/m²\n")
    assert not appears("CH1 ... CH2", "CH1\nCH2\n")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(map(is_run, blocks(page)))], ids=lambda page: page.name
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in blocks(page):
        if title := re.search(r'title="([^"]+)"', block.options):
            Path(title[1]).write_text(block.text, encoding="utf-8")
        elif is_run(block) and block.language == "python":
            exec(compile("\n" * block.line + block.text, page, "exec"), namespace)
        elif is_run(block):
            for words, shown in commands(block.text):
                place = f"{page.name}:{block.line}: {shlex.join(words)}"
                assert words[0] == "shockflux", place
                status, out, err = cli(*words[1:])
                assert status == 0, f"{place}\n{err}"
                missing = [line for line in shown if not appears(line, out + err)]
                assert not missing, f"{place} printed:\n{out}{err}"
