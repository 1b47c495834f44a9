#!/bin/sh
# Builds the tarball with its vignettes, and fails on any error or warning of R CMD check.
# tools/test.sh runs the tests, so they are not repeated here.
set -eu
cd "$(dirname "$0")/.."

sh tools/setup.sh run test lint
export MAKEFLAGS="${MAKEFLAGS:--j$(getconf _NPROCESSORS_ONLN)}"
root=$(pwd)
rm -rf build/check
mkdir -p build/check
cd build/check
R CMD build "$root"
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual --no-tests --no-vignettes stochsim_*.tar.gz
! grep -E '^Status:.*(WARNING|ERROR)' stochsim.Rcheck/00check.log
