"""The Sphinx extension: recorded explorers, and their pictures as files."""

import base64
import hashlib
import os
import re
from pathlib import Path
from typing import Any

from docutils import nodes

from ecotools.publishing.execution import prepare_cache
from ecotools.teaching.figures import RECORD, is_recording

_STATIC = Path(__file__).parent / "static"
_PICTURE = re.compile(r"data:image/(png|webp);base64,([A-Za-z0-9+/=]+)")


def _prepare(app: Any, config: Any) -> None:
    config.html_static_path.append(str(_STATIC))
    if not is_recording():  # under `jupyter-book build`, which runs notebooks by itself
        os.environ[RECORD] = "1"
        prepare_cache(Path(app.srcdir))


def _pictures_to_files(app: Any, tree: nodes.document, page: str) -> None:
    """Frames travel inside the cells' outputs; a page should load them on demand."""
    folder = Path(app.outdir) / "_figures"

    def save(match: re.Match[str]) -> str:
        data = base64.b64decode(match[2])
        name = f"{hashlib.sha256(data).hexdigest()[:16]}.{match[1]}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
        return f"{'../' * page.count('/')}_figures/{name}"

    for node in tree.findall(nodes.raw):
        if 'class="eco-figure"' in (text := node.astext()):
            node[:] = [nodes.Text(_PICTURE.sub(save, text))]


def setup(app: Any) -> dict[str, Any]:
    app.connect("config-inited", _prepare)
    app.connect("doctree-resolved", _pictures_to_files)
    app.add_js_file("ecotools.js")
    app.add_css_file("ecotools.css")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
