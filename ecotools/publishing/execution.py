"""Run a book's notebooks side by side, into the cache that Jupyter Book reads."""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from ecotools.errors import EcotoolsError
from ecotools.teaching.figures import RECORD

CELL_SECONDS = 900


def prepare_cache(book: Path) -> Path:
    """The book's execution cache, emptied if the package or the data have changed."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for file in sorted([*package.rglob("*.py"), *package.parent.glob("data/*.*")]):
        if "publishing" not in file.relative_to(package.parent).parts:
            digest.update(file.read_bytes())
    cache, stamp = (
        book / "_build" / ".jupyter_cache",
        book / "_build" / "package.sha256",
    )
    if not stamp.exists() or stamp.read_text() != digest.hexdigest():
        for stale in (cache, book / "_build" / ".doctrees"):
            shutil.rmtree(stale, ignore_errors=True)
        stamp.parent.mkdir(exist_ok=True)
        stamp.write_text(digest.hexdigest())
    return cache


def execute(path: Path) -> Any:
    """The notebook with the outputs for the site, or an error naming the cell."""
    import nbformat
    from nbclient import NotebookClient
    from nbclient.exceptions import (
        CellExecutionError,
        CellTimeoutError,
        DeadKernelError,
    )

    try:
        notebook = nbformat.read(path, as_version=4)
    except (OSError, ValueError, nbformat.ValidationError) as error:
        raise EcotoolsError(f"{path} cannot be read as a notebook: {error}") from None
    begun: list[Any] = []
    client = NotebookClient(
        notebook,
        timeout=CELL_SECONDS,
        startup_timeout=300,
        kernel_name="python3",
        record_timing=False,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
        on_cell_execute=lambda cell, cell_index: begun.append(cell),
    )
    try:
        return client.execute(env={**os.environ, RECORD: "1"})
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        cause = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        raise EcotoolsError(
            f"{path.name} fails in code cell {len(begun)}.\n{cause}"
        ) from None


def fill_cache(book: Path, notebooks: Sequence[Path]) -> None:
    """Run every notebook that the cache lacks; then report all that failed."""
    import nbformat
    from jupyter_cache import get_cache
    from jupyter_cache.base import CacheBundleIn

    cache = get_cache(prepare_cache(book))

    def is_cached(path: Path) -> bool:
        try:
            return bool(cache.match_cache_notebook(nbformat.read(path, as_version=4)))
        except Exception:  # unreadable ones get their message from execute
            return False

    def timed(path: Path) -> tuple[Any, float]:
        began = time.perf_counter()
        return execute(path), time.perf_counter() - began

    wanted = [path for path in notebooks if not is_cached(path)]
    failures = []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        running = {pool.submit(timed, path): path for path in wanted}
        for count, future in enumerate(as_completed(running), 1):
            path = running[future]
            try:
                notebook, seconds = future.result()
            except EcotoolsError as error:
                failures.append(str(error))
                outcome = "FAILED"
            else:
                bundle = CacheBundleIn(
                    notebook, str(path), data={"execution_seconds": seconds}
                )
                cache.cache_notebook_bundle(
                    bundle, check_validity=False, overwrite=True
                )
                outcome = f"{seconds:.0f} s"
            print(f"[{count}/{len(wanted)}] {path.stem}: {outcome}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    if failures:
        raise EcotoolsError("\n\n".join(failures))
