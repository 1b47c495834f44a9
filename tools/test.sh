#!/bin/sh
# Installs the package, then runs the core's Catch2 tests and the package's testthat tests.
set -eu
cd "$(dirname "$0")/.."

sh tools/setup.sh run test
sh tools/install.sh

cmake -S tests/cpp -B build/cpp --log-level=WARNING >/dev/null
cmake --build build/cpp --target core_tests --parallel "$(getconf _NPROCESSORS_ONLN)" >build/cpp.log
build/cpp/core_tests

NOT_CRAN=true Rscript tools/test.R
