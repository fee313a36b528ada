"""The time that passing a data frame from R adds to a fit, on both transports.

    python benchmarks/r_transfer.py [--rows 1000000] [--repeats 7]

Each transport times `dp_plan`, which sends the same columns as a fit and builds the same model
but reads no row. What the rows add is its time on the full frame less its time on 100 rows.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SCRIPT = """
library(privinfer)
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[[2]])
groups <- c("north", "south", "east", "west")
makers <- list(
  double = function() runif(n),
  integer = function() sample(0:1, n, TRUE),
  logical = function() runif(n) < 0.5,
  factor = function() factor(sample(groups, n, TRUE)),
  text = function() sample(groups, n, TRUE)
)
frames <- list(
  numbers = rep("double", 6),
  mixed = c("double", "double", "integer", "logical", "factor", "text"),
  text = c("double", rep("text", 5))
)
for (name in names(frames)) {
  kinds <- setNames(frames[[name]], c("y", paste0("x", 1:5)))
  d <- data.frame(lapply(kinds, function(kind) makers[[kind]]()))
  coded <- kinds %in% c("factor", "text")
  bounds <- lapply(kinds[!coded], function(kind) c(0, 1))
  levels <- lapply(kinds[coded], function(kind) groups)
  seconds <- function(data) {
    median(replicate(as.integer(arguments[[3]]), {
      time <- system.time(dp_plan(y ~ ., "gaussian", data, 1, bounds, levels))
      time[["user.self"]] + time[["sys.self"]]
    }))
  }
  small <- seconds(d[1:100, ])
  cat(sprintf("| %s | %s | %.3f |\\n", arguments[[1]], name, seconds(d) - small))
}
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "transfer.R")
        script.write_text(SCRIPT)
        source = Path(__file__).parents[1] / "r-bridge"
        install = ["R", "CMD", "INSTALL", f"--library={folder}", source]
        subprocess.run(install, check=True, capture_output=True)
        libraries = os.pathsep.join(filter(None, [folder, os.environ.get("R_LIBS")]))
        env = {**os.environ, "R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
        hosts = {"rpy2": [sys.executable, "-m", "privinfer.r"], "reticulate": ["Rscript"]}
        print(f"| transport | {options.rows:,} × 6 values | median CPU seconds added |")
        print("|---|---|---|", flush=True)
        for name, host in hosts.items():
            arguments = [name, str(options.rows), str(options.repeats)]
            subprocess.run([*host, script, *arguments], check=True, env=env)


if __name__ == "__main__":
    main()
