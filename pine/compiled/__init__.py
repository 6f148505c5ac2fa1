"""The `kernel` decorator and its cache: the only place that touches Numba's private API.

- `kernel`: a dispatcher's `_compile_for_args`, `typeof_pyval` and `targetoptions`, and the `_nrt` option.
- `cache`: a dispatcher's `_cache`, `NullCache`, `CompileResult._reduce` and `_rebuild`, `serialize`,
  `sigutils`, the codegen's `magic_tuple`, the compiler's lock and its event, and `rtsys`.
- `ahead`: a dispatcher's `_cache` and `typeof_pyval`.
- `lean`: `CPUDispatcher`, `Compiler` and its pipeline, and the internals of `JITCodeLibrary`.
- `binding`: `_dispatcher.compute_fingerprint`, and the entry point that `compile` returns.
- `intrinsics`: `cgutils`, and the target context's arrays.
- `threads`: the same, `_Intrinsic`, the calling convention and its statuses, and the layout of an array.

To try a new release of Numba, raise its bound in pyproject.toml. Run `make test` twice with
`NUMBA_CACHE_DIR` at a new folder, so that kernels are compiled and then loaded, and once with
`NUMBA_BOUNDSCHECK=1`. Then compare `python -m benchmarks.runtime` with docs/performance.md.
"""
