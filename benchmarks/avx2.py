"""The workloads with kernels compiled for AVX2 only, which must give the same bits."""

import hashlib
import os

import continuous
import discrete
from harness import (
    SCRATCH,
    best_times,
    hardware,
    in_own_process,
    markdown,
    milliseconds,
    recall_peer,
    tell,
)
from llvmlite import binding
from numba.core.registry import cpu_target

# Without the features, Numba would add this processor's own to Haswell's.
HASWELL = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sse4.2",
    "NUMBA_CACHE_DIR": str(SCRATCH.with_name("avx2-kernels")),
}


def digest(result):
    arrays = (result.counts, result.entered, *(values for _, values in result.outcomes.items()))
    return hashlib.sha256(b"".join(array.to_numpy().tobytes() for array in arrays)).hexdigest()


def measure():
    """What the kernels are compiled for, and each workload's seconds per run and digest."""
    works = {name: discrete.ours(name) for name in discrete.WORKLOADS}
    works |= {name: continuous.workload(name) for name in ("C1", "C2", "C3")}
    found = {
        name: (seconds / result.counts.sizes["run"], digest(result))
        for name, seconds, result in zip(works, *best_times(list(works.values()), 2), strict=True)
    }
    return cpu_target.target_context.codegen().magic_tuple()[1:], found


def beside_native():
    _, native = in_own_process(measure)
    os.environ.update(HASWELL)
    (processor, features), narrow = in_own_process(measure)
    if processor != "haswell" or "+avx512" in features:
        raise SystemExit(f"Numba compiled for {processor} with {features}")
    rows = []
    for name, (seconds, outcome) in narrow.items():
        if outcome != native[name][1]:
            raise SystemExit(f"{name} has other outcomes with AVX2 than with the native kernels")
        row = [name, milliseconds(native[name][0]), milliseconds(seconds)]
        if peer := recall_peer(name):
            rows.append([*row, milliseconds(peer), f"{peer / seconds:.0f}×"])
        else:
            tell(f"{name} has no peer's time yet: the discrete and continuous sections take them.")
            rows.append([*row, "", ""])
    return markdown(["workload", "native, ms", "AVX2, ms", "peer, ms", "AVX2 faster by"], rows)


if __name__ == "__main__":
    if binding.get_host_cpu_features().get("avx2"):
        print(hardware(), beside_native(), sep="\n\n")
    else:
        tell("Skipped: this processor has no AVX2.")
