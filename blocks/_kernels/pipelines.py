"""Changes to Numba's compiler. They use its private parts, and kernels work without them."""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _AlignedLower(Lower):
    """Starts each function's stack frame at a cache line.

    LLVM does not align them, so the vectors that it spills may straddle two lines. Whether they do
    changes from one process to the next, and costs a decoder up to 40 % more time.
    """

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.alignstack = 64
        self.function.attributes.add("nounwind")  # llvmlite omits an alignment that stands alone.


class _HelperLower(_AlignedLower):
    """Keeps apart a helper that does not ask to be inlined. LLVM would inline it all the same."""

    def pre_lower(self) -> None:
        super().pre_lower()
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")


class _Unfinished(JITCodeLibrary):
    """A helper's code as it was written down. The kernel that calls it optimises and emits it.

    Numba would do both for each helper as well, which takes a quarter of all its time.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(NativeLowering):
    _name, lowering_class = "kernel_lowering", _AlignedLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _HelperLowering(_KernelLowering):
    _name, lowering_class = "helper_lowering", _HelperLower

    def run_pass(self, state: Any) -> bool:
        state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags = state.flags.copy()
        state.flags.no_compile = True
        super().run_pass(state)
        # Numba files a helper under its entry point, which can be any built-in method.
        state.cr = state.cr._replace(cfunc=object().__sizeof__)
        state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [state.library])
        return True


class KernelCompiler(Compiler):
    lowering = _KernelLowering

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (self.lowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(KernelCompiler):
    lowering = _HelperLowering
