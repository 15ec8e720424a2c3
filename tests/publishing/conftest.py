"""A small book, such as an instructor might keep."""

import shutil
from pathlib import Path

import nbformat
import pytest

from ecotools.publishing import cli

ROOT = Path(__file__).parent.parent.parent
CONTENTS = """\
format: jb-book
root: book/index  # the landing page
parts:
  - caption: Ponds
    chapters:
      - file: book/ponds/algae
        sections:
          - file: book/ponds/details
      - file: book/ponds/fish.ipynb
  - caption: Appendices
    chapters:
      - file: book/appendix/for-instructors
"""


@pytest.fixture(scope="session")
def write_page():
    """write_page(path, *cells); a cell that begins with "md " is Markdown."""

    def write(path, *sources):
        cells = [
            nbformat.v4.new_markdown_cell(source[3:])
            if source.startswith("md ")
            else nbformat.v4.new_code_cell(source)
            for source in sources
        ]
        notebook = nbformat.v4.new_notebook(cells=cells)
        notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python"}
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)

    return write


@pytest.fixture
def book(tmp_path, write_page):
    folder = tmp_path / "Kurs für Ökologie"
    write_page(
        folder / "book/index.ipynb", "md # Home\n\n## Ways through the book\n\nA"
    )
    write_page(folder / "book/ponds/algae.ipynb", "md # Algae\n[Fish](fish.ipynb)")
    write_page(folder / "book/ponds/fish.ipynb", "md # Fish\n[Algae](algae.ipynb)")
    write_page(folder / "book/appendix/for-instructors.ipynb", "md # For instructors")
    (folder / "book/ponds/details.md").write_text("# Details\n[Algae](algae.ipynb)\n")
    (folder / "_toc.yml").write_text(CONTENTS)
    shutil.copy(ROOT / "_config.yml", folder)
    return folder


@pytest.fixture
def ecotools(capsys):
    """Runs the command, expects it to succeed or to fail, and gives what it printed."""

    def run(*arguments, status=0):
        found = cli.main([str(argument) for argument in arguments])
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run
