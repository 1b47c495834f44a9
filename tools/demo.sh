#!/bin/sh
# Installs the package and runs its main job.
set -eu
cd "$(dirname "$0")/.."

sh tools/install.sh
Rscript tools/demo.R
