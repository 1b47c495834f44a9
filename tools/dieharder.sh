#!/bin/sh
# Runs the dieharder battery, from Debian's package of that name, on STREAMS interleaved streams:
#   sh tools/dieharder.sh STREAMS
# A weak result is tested again with more samples until it passes or fails.
set -eu
cd "$(dirname "$0")/.."

mkdir -p build
c++ -std=c++17 -O2 -Isrc tools/random_bits.cpp src/random/stream.cpp src/simd/isa.cpp -o "build/bits$1"
"build/bits$1" "$1" | dieharder -g 200 -a -k 2 -Y 1
