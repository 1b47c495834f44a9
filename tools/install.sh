#!/bin/sh
# Installs the package from this checkout, with what it needs, into R's first library.
set -eu
cd "$(dirname "$0")/.."

sh tools/setup.sh run
mkdir -p build
echo "Compiling stochsim, which takes a few minutes. The log is build/install.log."
MAKEFLAGS="${MAKEFLAGS:--j$(getconf _NPROCESSORS_ONLN)}" \
  R CMD INSTALL --preclean --clean . >build/install.log 2>&1 || {
  tail -n 40 build/install.log >&2
  exit 1
}
