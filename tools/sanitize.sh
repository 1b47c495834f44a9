#!/bin/sh
# Runs the core's tests under sanitizers: `address,undefined`, or `thread`.
set -eu
cd "$(dirname "$0")/.."

sh tools/setup.sh run test
build="build/sanitize-${1%%,*}"
cmake -S tests/cpp -B "$build" --log-level=WARNING -DSTOCHSIM_SANITIZE="$1" >/dev/null
cmake --build "$build" --target core_tests --parallel "$(getconf _NPROCESSORS_ONLN)" >"$build.log"
# Older sanitizers can clash with a newer kernel's randomised addresses.
if setarch -R true 2>/dev/null; then setarch -R "$build/core_tests"; else "$build/core_tests"; fi
