#!/bin/sh
# Fuzzes the C interface: tools/fuzz/run.sh [SECONDS [libFuzzer options]]. It needs libFuzzer.a (Debian:
# libfuzzer-N-dev), or its path in LIBFUZZER. The corpus and the findings stay in target/fuzz.
# FUZZ_FAMILIES keeps to some files of tests/bad_input/entries, such as "graph nbody".
set -eu
cd "$(dirname "$0")/../.."
seconds=${1:-60}
[ $# -eq 0 ] || shift
out=${CARGO_TARGET_DIR:-target}/fuzz
for installed in /usr/lib/llvm-*/lib/libFuzzer.a; do :; done
libfuzzer=${LIBFUZZER:-$installed}
[ -f "$libfuzzer" ] || { echo "libFuzzer.a was not found; set LIBFUZZER to its path" >&2; exit 1; }

# Only this crate gets coverage counters. Integer overflow panics, and so becomes a finding.
cargo rustc --quiet --locked --release --lib --crate-type staticlib --target-dir "$out" -- \
    -C debug-assertions -C overflow-checks -C passes=sancov-module \
    -C llvm-args=-sanitizer-coverage-level=3 \
    -C llvm-args=-sanitizer-coverage-inline-8bit-counters \
    -C llvm-args=-sanitizer-coverage-pc-table
entries=
for family in ${FUZZ_FAMILIES:-$(ls tests/bad_input/entries | sed -n 's/\.c$//p')}; do
    entries="$entries tests/bad_input/entries/$family.c"
done
${CC:-cc} -std=c99 -O2 -g -Wall -Wextra -Werror -Iinclude -o "$out/fuzzer" tools/fuzz/target.c \
    tests/bad_input/arguments.c tests/bad_input/call.c $entries hosts/dftd3/c/*.c \
    "$out/release/libmanybody.a" "$libfuzzer" -lstdc++ -lm -ldl -pthread

# The first byte of an input picks the entry, so each choice of families has its own corpus.
corpus=$out/corpus$(printf %s "${FUZZ_FAMILIES:+ $FUZZ_FAMILIES}" | tr ' ' -)
mkdir -p "$corpus" "$out/findings"
# From nothing, libFuzzer takes long to find inputs that spell many steps.
[ -n "$(ls "$corpus")" ] || head -c 76800 /dev/urandom | split -b 256 - "$corpus/random-"
exec "$out/fuzzer" -max_total_time="$seconds" -max_len=512 -len_control=0 -timeout=40 \
    -rss_limit_mb=1024 -entropic_scale_per_exec_time=1 -artifact_prefix="$out/findings/" \
    -print_funcs=0 "$@" "$corpus"
