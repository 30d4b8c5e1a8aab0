import numpy as np
import pytest

import epinetics as ep
from epinetics._base.seeds import GOLDEN, keys, resolve_seed, scramble


@pytest.mark.parametrize("seed", [0, np.int32(7), 2**63 - 1])
def test_a_whole_number_is_its_own_seed(seed):
    assert resolve_seed(seed) == seed
    assert type(resolve_seed(seed)) is int


@pytest.mark.parametrize(
    "make", [np.random.default_rng, np.random.SeedSequence, np.random.PCG64, lambda n: 2**80 + n]
)
def test_other_sources_give_a_seed_that_can_be_stored(make):
    assert resolve_seed(make(1)) == resolve_seed(make(1)) != resolve_seed(make(2))
    assert 0 <= resolve_seed(make(1)) < 2**63


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1)])
def test_no_seed_or_a_generator_gives_a_new_one_each_time(rng):
    assert resolve_seed(rng) != resolve_seed(rng)


@pytest.mark.parametrize("rng", [-1, 1.5, "one"])
def test_bad_seeds(rng):
    with pytest.raises(ep.InputError, match="seed"):
        resolve_seed(rng)


def test_keys_differ_by_seed_purpose_and_index():
    found = [keys(seed, purpose, np.arange(1000)) for seed in (0, 1) for purpose in ("ab", "ba")]
    assert len(np.unique(found)) == 4000
    assert keys(0, "ab", np.array([700]))[0] == found[0][700]


def test_scramble_is_splitmix64():
    outputs = scramble(np.arange(1, 3, dtype=np.uint64) * GOLDEN)
    assert outputs.tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
