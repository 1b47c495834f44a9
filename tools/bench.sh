#!/bin/sh
# Times the installed package against its peers. Arguments name the files of tools/bench to run;
# with none, all run and vignettes/benchmarks.csv is rewritten.
set -eu
cd "$(dirname "$0")/.."

sh tools/setup.sh run bench
# Freed memory stays in the process, for the peers as for us. Otherwise the system's time to map
# pages, which in a virtual machine can vary tenfold between runs, drowns the fastest work.
export MALLOC_TRIM_THRESHOLD_=4000000000 MALLOC_MMAP_THRESHOLD_=33554432
Rscript tools/bench/run.R "$@"
