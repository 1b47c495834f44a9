#!/bin/sh
# Times the installed package against its peers. Arguments name the files of tools/bench to run;
# with none, all run and vignettes/benchmarks.csv is rewritten.
set -eu
cd "$(dirname "$0")/.."

sh tools/setup.sh run bench
Rscript tools/bench/run.R "$@"
