"""All that touches numba and llvmlite. Kernels are written with `jit`, `lanes` and `indexing`.

Much of it rests on numba's internals, so `pyproject.toml` admits only the versions that are tested.
"""
