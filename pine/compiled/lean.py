"""Compiles the kernels that allocate nothing in a fraction of Numba's usual time.

Numba optimizes every function, generates its machine code and wraps it for Python, and then does the
first two again inside each caller. Here a kernel has a twin for other kernels to call, which stops at
LLVM's IR. Only the kernels that Python calls become machine code, with private copies of their callees,
from which LLVM can drop the many unused members of a named tuple.
"""

import functools
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, config, registry, types
from numba.core.typed_passes import NopythonRewrites
from numba.core.types.misc import unliteral


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def add_linking_library(self, library: Any) -> None:
        """Take a twin's IR and that of all it calls, callers first, so that each is linked only once."""
        for part in getattr(library, "parts", [library]):
            if part in self._linking_libraries:
                self._linking_libraries.remove(part)
            super().add_linking_library(part)


class _CalleeLibrary(_Library):
    _shared_module: Any

    def finalize(self) -> None:
        own = _Library(self._codegen, self.name)
        own._final_module, own._finalized = self._final_module, True
        self.parts = [own, *self._linking_libraries]
        # Numba stores each function's environment, which `print` needs, in a global of the machine code.
        stub = llvm.parse_assembly(
            "\n".join(str(value) for value in self._final_module.global_variables if "NumbaEnv" in value.name)
        )
        stub.triple, stub.data_layout = self._final_module.triple, self._codegen._data_layout
        self._codegen._add_module(stub)
        self._codegen._engine.finalize_object()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Join the parts, for a caller that Numba compiles in its usual way."""
        if self._shared_module is None:
            joined = _Library(self._codegen, self.name)
            joined._final_module, joined._finalized = self._final_module.clone(), True
            for part in self._linking_libraries:
                joined._final_module.link_in(part._get_module_for_linking(), preserve=True)
            self._shared_module = joined._get_module_for_linking()
        return self._shared_module


class _EntryLibrary(_Library):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith("_ZN") and function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(config.OPT), 2))
        # Loops over edges wait for memory, so unrolling them would only make more code to compile.
        tuning.loop_vectorization = bool(config.LOOP_VECTORIZE)
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """Callers link the twin, so the cache needs only the names that the machine code defines."""
        module = self._final_module
        names = [
            value.name for value in (*module.functions, *module.global_variables) if not value.is_declaration
        ]
        return llvm.parse_assembly(
            "\n".join(f'@"{name}" = global i8 0' for name in names if name[:3] == "_ZN")
        )


class _EntryCompiler(compiler.Compiler):  # type: ignore[misc]
    library: type[_Library] = _EntryLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        # That pass fuses array expressions, which allocate.
        pipeline.passes = [step for step in pipeline.passes if step[0] is not NopythonRewrites]
        pipeline.finalize()
        return [pipeline]


class _CalleeCompiler(_EntryCompiler):
    library = _CalleeLibrary


class _Callee(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Numba would compile again for each constant that is passed.
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


class LeanKernel(registry.CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, local_types: Any, options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, _EntryCompiler)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What a kernel sees where it names this one."""
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        self._callee = _Callee(self.py_func, self.locals, options, _CalleeCompiler)
        return types.Dispatcher(self._callee)
