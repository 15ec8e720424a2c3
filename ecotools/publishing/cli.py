"""The `ecotools` command."""

import argparse
import os
import signal
import subprocess
import sys
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecotools.errors import EcotoolsError
from ecotools.publishing import site


def _build(options: argparse.Namespace) -> int:
    folder = site.build(options.folder)
    print(f"The site is in {folder}", flush=True)
    if options.serve:
        with site.server(folder, options.port) as server:
            address = f"http://127.0.0.1:{server.server_port}/"
            print(f"Read it at {address} and stop with Ctrl-C.", flush=True)
            if not options.no_browser:
                webbrowser.open(address)
            with suppress(KeyboardInterrupt):
                server.serve_forever()
    return 0


def _lab(options: argparse.Namespace) -> int:
    first = site.pages(options.folder)[0]
    command = [sys.executable, "-m", "jupyterlab", "--ip=127.0.0.1"]
    command += [f"--LabApp.default_url=/lab/tree/{first}.ipynb", *options.rest]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        command.append("--allow-root")
    with subprocess.Popen(command, cwd=options.folder) as lab:
        signal.signal(signal.SIGTERM, lambda *_: lab.terminate())
        while True:  # Ctrl-C reaches JupyterLab too, which asks before it stops
            with suppress(KeyboardInterrupt):
                return lab.wait()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ecotools", description="Work with the book.")
    commands = parser.add_subparsers(required=True, metavar="command")
    lab = commands.add_parser("lab", help="open a book in JupyterLab")
    lab.set_defaults(action=_lab)
    build = commands.add_parser("build", help="build a book's site")
    build.add_argument("--serve", action="store_true", help="then serve it")
    build.add_argument("--port", type=int, default=8000)
    build.add_argument("--no-browser", action="store_true", help="do not open it")
    build.set_defaults(action=_build)
    for command in (lab, build):
        command.add_argument("folder", nargs="?", type=Path, default=Path())
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, options_rest = parser.parse_known_args(arguments)
    if options_rest and options.action is not _lab:
        parser.error(f"unknown arguments: {' '.join(options_rest)}")
    options.rest = options_rest
    try:
        return int(options.action(options))
    except EcotoolsError as error:
        print(error, file=sys.stderr)
        return 1
