"""The workloads with kernels compiled for AVX2 only, which must give the same bits."""

import hashlib
import os

import continuous
import discrete
from harness import SCRATCH, hardware, in_own_process, tell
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


def digests():
    works = {name: discrete.ours(name) for name in discrete.WORKLOADS}
    works |= {name: continuous.workload(name) for name in continuous.WORKLOADS}
    return {name: digest(work()) for name, work in works.items()}


def beside_graph_tool(native):
    processor, features = cpu_target.target_context.codegen().magic_tuple()[1:]
    if processor != "haswell" or "+avx512" in features:
        raise SystemExit(f"Numba compiled for {processor} with {features}")
    for name, outcome in digests().items():
        if outcome != native[name]:
            raise SystemExit(f"{name} has other outcomes with AVX2 than with the native kernels")
    return discrete.beside_graph_tool()


def with_avx2():
    native = in_own_process(digests)
    os.environ.update(HASWELL)
    return in_own_process(beside_graph_tool, native)


if __name__ == "__main__":
    if binding.get_host_cpu_features().get("avx2"):
        print(hardware(), with_avx2(), sep="\n\n")
    else:
        tell("Skipped: this processor has no AVX2.")
