"""A compiler that starts each function's stack frame at a cache line. All of it is Numba's own.

LLVM does not align them, so the vectors that it spills may straddle two lines. Whether they do
changes from one process to the next, and costs a decoder up to 40 % more time.
"""

from typing import Any

from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _AlignedLower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.alignstack = 64
        self.function.attributes.add("nounwind")  # llvmlite omits an alignment that stands alone.


@register_pass(mutates_CFG=True, analysis_only=False)
class _AlignedLowering(NativeLowering):
    _name, lowering_class = "aligned_lowering", _AlignedLower


class AlignedStack(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_AlignedLowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
