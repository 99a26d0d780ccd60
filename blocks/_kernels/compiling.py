"""How the library compiles its hot loops."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from numba.core import event
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from risflow.compiling import compiled


class _Announcer(event.Listener):
    """Explain the pause of the first run."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            logging.getLogger("risflow").info("Compiling kernels for this CPU; this happens once.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


class _AlignedLower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.alignstack = 64
        self.function.attributes.add("nounwind")  # llvmlite omits an alignment that stands alone.


@register_pass(mutates_CFG=True, analysis_only=False)
class _AlignedLowering(NativeLowering):
    _name, lowering_class = "aligned_lowering", _AlignedLower


class AlignedStack(Compiler):
    """Start each function's stack frame at a cache line.

    LLVM does not, so the vectors that it spills may straddle two lines. Whether they do changes
    from one process to the next, and costs a decoder up to 40 % more time.
    """

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_AlignedLowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


def kernel(
    *, fastmath: bool | set[str] = False, **options: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Compile with Numba on first use, and keep the machine code on disk.

    ``fastmath`` assumes that there is no infinity or NaN, so the caller clips its inputs.
    """
    return partial(compiled, nogil=True, fastmath=fastmath, pipeline_class=AlignedStack, **options)
