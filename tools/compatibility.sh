#!/bin/sh
# Runs the examples and tests of release 1.0.0, in C, Fortran, Julia and Rust, against today's
# library and bindings. Arguments go to the test harness.
set -eu
cd "$(dirname "$0")/.."
release=e297d9a
released="README.md docs tests c_examples fortran/examples julia/examples julia/test"
mkdir -p "${CARGO_TARGET_DIR:-target}/compatibility"
work=$(cd "${CARGO_TARGET_DIR:-target}/compatibility" && pwd)
export PATH="$PATH:$PWD/.tools/bin" CARGO_TARGET_DIR="$work/target" JULIA_DEPOT_PATH="$work/julia"

rm -rf "$work/tree"
mkdir "$work/tree"
git ls-files -z | tar -c --null -T - | tar -x -C "$work/tree"
(cd "$work/tree" && rm -r $released)
git archive "$release" $released | tar -x -C "$work/tree"
cd "$work/tree"

# Left out are the project's own checks that the header has no further function, and that the
# hand-written bindings match it. Two lines are mended: one took status 11 as an unknown one, and the
# other counted on a crystal running out of memory, which now needs too little and is cancelled.
rm tests/header.rs
sed -i -e 's/MANYBODY_NO_SOLUTION + 1/MANYBODY_UNSTABLE + 1/' \
    -e 's/MANYBODY_OUT_OF_MEMORY, "bytes"/MANYBODY_CANCELLED, "stop"/' tests/bad_input/cases.c
make
"${CARGO:-cargo}" test --locked --release --no-fail-fast --test '*' -- "$@" \
    --skip the_header_keeps_every_promise --skip the_libraries_export_every_promised_function \
    --skip every_function_of_the_header_is_fed --skip the_programs_call_every_function \
    --skip _drift::
