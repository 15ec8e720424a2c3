"""Compile a kernel that only other kernels call no further than they need it.

numba would optimise each such kernel and make machine code of it, with all that it
calls, and then do both again in every caller. That lengthens the wait by half.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class InnerCompiler(Compiler):
    """numba's usual pipeline, writing into a library that is only ever linked."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.state.library = _Unfinished(self.state.targetctx.codegen(), "inner")


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    # numba would store the function's Python environment in its machine code.
    @property
    def codegen(self) -> "_Unfinished":
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass
