#!/bin/sh
# Holds what workload.c has printed on an emulator against this machine's AVX2 (or lower) results.
# usage: compare.sh INSTRUCTION_SET OUTPUT_FILE
set -eu
release=${CARGO_TARGET_DIR:-target}/release
${CC:-cc} -std=c99 -O1 -Iinclude tools/platforms/workload.c "$release/libmanybody.a" \
    $(cat "$release/manybody-system-libraries.txt") -o "$2.native"
grep -q "^instructions: $1" "$2" || { echo "$2 does not show a run on $1" >&2; exit 1; }
MANYBODY_SIMD=avx2 "$2.native" | awk '
    function abs(x) { return x < 0 ? -x : x }
    { sub(/\r/, "") }
    $1 != "result" { next }
    NR == FNR { expected[$2] = $0; lines++; next }
    {
        size = 0
        if (split(expected[$2], native) != NF || /nan|inf/) wrong++
        for (i = 3; i <= NF; i++) if (abs(native[i]) > size) size = abs(native[i])
        # Parts of a trial are summed in single precision.
        if ($2 == "trials") size *= 1e4
        for (i = 3; i <= NF; i++) if (abs($i - native[i]) > worst * size) worst = abs($i - native[i]) / size
        identical += $0 == expected[$2]
        seen++
    }
    END {
        printf "%d of %d results, %d bit-identical, off by at most %.1e\n", seen, lines, identical, worst
        exit !(lines > 0 && seen == lines && !wrong && worst <= 1e-13)
    }' - "$2"
