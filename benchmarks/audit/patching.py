"""Replace one of the package's functions wherever it has been imported."""

import contextlib
import sys
from unittest import mock


@contextlib.contextmanager
def replaced(replacements: dict):
    """Within the block, each key of ``replacements`` is its value in every privinfer module."""
    by_identity = {id(old): new for old, new in replacements.items()}
    modules = [module for name, module in sys.modules.items() if name.startswith("privinfer.")]
    with contextlib.ExitStack() as stack:
        for module in modules:
            for name, value in list(vars(module).items()):
                if id(value) in by_identity:
                    stack.enter_context(mock.patch.object(module, name, by_identity[id(value)]))
        yield
