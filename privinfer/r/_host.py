"""Python as the host: R runs inside this process, through rpy2."""

import ctypes
import functools
import os
import signal
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from privinfer._data.foreign import raw_array
from privinfer._errors import ArgumentError, PrivinferError
from privinfer._reports.description import Description
from privinfer._reports.results import Results
from privinfer.r._library import ensure_library
from privinfer.r._operations import r_object
from privinfer.r._protocol import handle, reply

_IMPORTS = ("generics", "jsonlite")

_CONNECT = """
function(python, library) {
  .libPaths(c(library, .libPaths()))
  options(privinfer.transport = function(request, buffers) python(request, buffers))
  NULL
}
"""


def activate() -> None:
    """Make ``library(privinfer)`` work in the R that rpy2 runs in this process.

    Call it once before R code that uses privinfer, ``%%R`` notebook cells included. It starts R
    if need be. The first call on a machine takes a few seconds to install the R package into
    ``~/.cache/privinfer``.

    Raises
    ------
    PrivinferError
        If R, rpy2 or an R package that privinfer needs is missing. The message says what to run.
    """
    _connect()


def to_r(result: Results | Description) -> Any:
    """Convert a result to the R object that ``dp_glm()`` or ``dp_describe()`` returns.

    Parameters
    ----------
    result : Results or Description
        A fitted or loaded result. Converting it costs no privacy.

    Returns
    -------
    rpy2.robjects.vectors.ListVector
        An R object of class ``dp_fit`` or ``dp_describe``, with R's term labels.
    """
    if not isinstance(result, Results | Description):
        raise ArgumentError("to_r() takes a result, such as the value of model.fit(epsilon=1).")
    activate()
    receive = _rinterface().baseenv["getNamespace"]("privinfer")["receive"]
    fit = receive(reply(r_object(result._record)))
    from rpy2.robjects.vectors import ListVector

    return ListVector(fit)


def run_script(script: str, arguments: Sequence[str]) -> NoReturn:
    """Hand this process to R's own loop, which runs ``script`` and exits with its status."""
    if os.name == "nt":
        raise PrivinferError("On Windows, run the script with Rscript, which uses reticulate.")
    rinterface = _rinterface()
    from rpy2.rinterface_lib import embedded, openrlib

    options = ["R", "--no-echo", "--no-restore", "--no-save", f"--file={script}", "--args"]
    command_line: Any = tuple(map(_Argument, [*options, *arguments]))
    embedded.set_initoptions(command_line)
    rinterface.initr(interactive=False, _want_setcallbacks=False)
    # rpy2 leaves R without an error stream, which would send its messages to standard output.
    libc = ctypes.CDLL(None)
    libc.fdopen.restype = ctypes.c_void_p
    openrlib.rlib.R_Consolefile = openrlib.ffi.cast("void *", libc.fdopen(2, b"w"))
    activate()
    # Python's handler would not run until R next called Python.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    openrlib.rlib.run_Rmainloop()
    sys.exit(0)


class _Argument(str):
    """A command-line argument that survives rpy2's encoding of it as ASCII."""

    def encode(self, encoding: str = "", errors: str = "") -> bytes:
        return os.fsencode(str(self))


def _rinterface() -> ModuleType:
    try:
        from rpy2 import rinterface
    except Exception as error:  # without R, rpy2 raises whatever its search for R ran into
        raise PrivinferError(
            "Running R inside Python needs R and rpy2. Install R, then run "
            f"pip install '.[r]' in a clone of privinfer ('.[r-old]' for R before 4.5). "
            f"Importing rpy2 gave: {error}"
        ) from None
    return rinterface


@functools.cache
def _connect() -> object:
    """Connect once. The cache also keeps the R function alive: freeing it would abort R."""
    rinterface = _rinterface()
    rinterface.initr()
    run = rinterface.evalr
    missing = [name for name in _IMPORTS if not run(f"system.file(package = '{name}')")[0]]
    if missing:
        names = ", ".join(f'"{name}"' for name in missing)
        raise PrivinferError(f"privinfer needs more R packages. In R: install.packages(c({names}))")
    library = ensure_library(
        run("R.home()")[0],
        run("format(getRversion())")[0],
        list(run(".libPaths()")),
        run("tempdir()")[0],
    )
    python = rinterface.rternalize(_transport)
    run(_CONNECT, envir=rinterface.baseenv)(python, str(library))
    return python


def _transport(request: Any, buffers: Any) -> Any:
    reply = handle(raw_array(request), [raw_array(buffer) for buffer in buffers])
    return _rinterface().StrSexpVector([reply])
