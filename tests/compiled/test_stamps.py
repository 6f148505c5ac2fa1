"""A kernel with no stamp is compiled again in every process, and nothing else would show it."""

import importlib
import pkgutil
from pathlib import Path

import pine
import pine_algorithms


def test_every_shipped_kernel_can_be_cached():
    found = [
        module.name
        for package in (pine, pine_algorithms)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        if "kernel" in Path(module.module_finder.find_spec(module.name).origin).read_text(encoding="utf-8")
    ]
    members = [value for name in found for value in vars(importlib.import_module(name)).values()]
    kernels = {value for value in members if hasattr(type(value), "typeof_pyval")}
    assert len(kernels) > 100
    assert not [each.__name__ for each in kernels if each._cache.stamp is None]
