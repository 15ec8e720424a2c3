"""Build a book's site, and serve it on this computer."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from ecotools.errors import EcotoolsError
from ecotools.publishing.execution import fill_cache
from ecotools.teaching.figures import RECORD


def pages(book: Path) -> list[str]:
    """The pages of the table of contents, in order and without their suffixes."""
    import yaml

    def walk(entry: Any) -> Iterator[str]:
        yield from (entry[key] for key in ("root", "file") if key in entry)
        for key in ("parts", "chapters", "sections"):
            for child in entry.get(key, []):
                yield from walk(child)

    contents = book / "_toc.yml"
    if not contents.exists():
        raise EcotoolsError(f"{book.resolve()} is not a book: it has no _toc.yml.")
    return list(walk(yaml.safe_load(contents.read_text(encoding="utf-8"))))


def build(book: Path) -> Path:
    """Run the notebooks and write the site. Any warning is an error."""
    book = book.resolve()
    notebooks = [book / f"{page}.ipynb" for page in pages(book)]
    fill_cache(book, [path for path in notebooks if path.exists()])
    print("Writing the pages", flush=True)
    builder = "from jupyter_book.cli.main import main; main()"
    command = [
        sys.executable,
        "-c",
        builder,
        "build",
        str(book),
        "-W",
        "--keep-going",
        "-q",
    ]
    environment = {**os.environ, RECORD: "1"}
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        problems = done.stderr.split("Traceback (most recent call last)")[0].strip()
        raise EcotoolsError(f"The pages have problems:\n{problems or done.stderr}")
    return book / "_build" / "html"


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


def server(folder: Path, port: int = 0) -> ThreadingHTTPServer:
    """A server for a folder, on loopback only; on a free port if `port` is taken."""
    handler = partial(_QuietHandler, directory=str(folder))
    with suppress(OSError):
        return ThreadingHTTPServer(("127.0.0.1", port), handler)
    return ThreadingHTTPServer(("127.0.0.1", 0), handler)
