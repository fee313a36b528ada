"""Change the package while a block runs, to watch it or to plant a fault."""

import contextlib
import functools
import inspect
import sys
from types import CodeType
from unittest import mock


def _modules():
    return [module for name, module in list(sys.modules.items()) if name.startswith("privinfer.")]


@contextlib.contextmanager
def replaced(replacements: dict):
    """Each key of ``replacements`` becomes its value, wherever it has been imported."""
    by_identity = {id(old): new for old, new in replacements.items()}
    with contextlib.ExitStack() as stack:
        for module in _modules():
            for name, value in list(vars(module).items()):
                if id(value) in by_identity:
                    stack.enter_context(mock.patch.object(module, name, by_identity[id(value)]))
        yield


@contextlib.contextmanager
def mutated(old: str, new: str):
    """The one function whose source has the text ``old`` runs as if it had ``new``."""
    holders = [module for module in _modules() for _ in range(_source(module).count(old))]
    if len(holders) != 1:
        raise LookupError(f"{old!r} is in the package {len(holders)} times: update this fault")
    module, source = holders[0], _source(holders[0])
    line = source[: source.index(old)].count("\n") + 1
    codes = _functions(compile(source.replace(old, new), module.__file__, "exec"))
    code = [code for code in codes if code.co_firstlineno <= line][-1]
    function = functools.reduce(getattr, code.co_qualname.split("."), module)
    function = inspect.unwrap(getattr(function, "fget", function))
    original, function.__code__ = function.__code__, code
    try:
        yield
    finally:
        function.__code__ = original


@functools.cache
def _source(module) -> str:
    return module.__loader__.get_source(module.__name__)


def _functions(body: CodeType):
    """The code of each function and method, in the order of the source."""
    for code in body.co_consts:
        if isinstance(code, CodeType) and not code.co_name.startswith("<"):
            yield from [code] if code.co_flags & inspect.CO_NEWLOCALS else _functions(code)
