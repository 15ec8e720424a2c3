"""Build a book's site, and serve it on this computer."""

import os
import subprocess
import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from ecotools.errors import EcotoolsError
from ecotools.publishing import repository
from ecotools.publishing.contents import page_file, pages
from ecotools.publishing.execution import fill_cache
from ecotools.teaching.figures import RECORD


def build(book: Path) -> Path:
    """Run the notebooks and write the site. Any warning is an error."""
    book = book.resolve()
    files = [page_file(book, page) for page in pages(book)]
    repository.find(book)  # a bad setting should not wait for the chapters to run
    fill_cache(book, [path for path in files if path.suffix == ".ipynb"])
    print("Writing the pages", flush=True)
    builder = "from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-P", "-c", builder, "build", str(book)]
    command += ["-W", "--keep-going", "-q"]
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
