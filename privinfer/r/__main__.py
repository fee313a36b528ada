"""Run an R script in which ``library(privinfer)`` works."""

import sys
from pathlib import Path

from privinfer._errors import PrivinferError
from privinfer.r._host import run_script

USAGE = """\
usage: python -m privinfer.r SCRIPT [ARGUMENT ...]

Runs an R script as Rscript would, with library(privinfer) ready to use.
The script reads its arguments with commandArgs(trailingOnly = TRUE)."""


def main(arguments: list[str]) -> int:
    if not arguments:
        print(USAGE, file=sys.stderr)
        return 2
    if arguments[0] in ("-h", "--help"):
        print(USAGE)
        return 0
    script, *rest = arguments
    if not Path(script).exists() or Path(script).is_dir():
        print(f"privinfer.r: there is no script at {script}", file=sys.stderr)
        return 2
    try:
        run_script(script, rest)
    except PrivinferError as error:
        print(f"privinfer.r: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
