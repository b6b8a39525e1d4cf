import numpy as np
import pytest
from scipy import stats

import firstpassage as fp
from firstpassage._core import runtime

# The known answers for philox4x32-10 published with Random123: counter, key, output.
PHILOX_VECTORS = [
    ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 4, "ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]


def words(text):
    halves = text.split()
    return [int(high + low, 16) for low, high in zip(halves[::2], halves[1::2], strict=True)]


@pytest.mark.parametrize(("counter", "key", "output"), PHILOX_VECTORS)
def test_philox_gives_its_published_vectors(counter, key, output):
    assert runtime.random_bits(*words(key), *words(counter)) == words(output)


def test_vector_generator_is_the_scalar_one(every_isa):
    seed, first = 0xDEADBEEF12345678, 2**33 - 20
    bits = [word for k in range(40) for word in runtime.random_bits(seed, first // 2 + k, 0)]
    expected = [((word >> 12) + 0.5) / 2**52 for word in bits]
    assert runtime.uniforms(seed, first, 80).tolist() == expected


def test_normals_are_box_muller_of_those_bits(every_isa):
    bits = [runtime.random_bits(7, k, 0) for k in range(2000)]
    radius = np.sqrt([-2 * np.log(((a >> 12) + 0.5) / 2**52) for a, _ in bits])
    angle = np.array([((b >> 12) % 2**49 * 8 + 0.5) / 2**52 * np.pi / 4 for _, b in bits])
    sizes = np.sort(np.abs(runtime.normals(7, 0, 4000).reshape(-1, 2)), axis=1)
    np.testing.assert_allclose(sizes.T, [radius * np.sin(angle), radius * np.cos(angle)], 2e-15)


def test_normals_are_normal_and_independent():
    z = runtime.normals(1, 0, 400_000)
    assert stats.kstest(z, "norm").pvalue > 1e-3
    assert stats.kstest(np.arctan2(z[::2], z[1::2]), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


@pytest.mark.parametrize("sequence", [runtime.normals, runtime.uniforms])
@pytest.mark.parametrize(("first", "count"), [(0, 1), (1, 1), (3, 600), (255, 258), (17, 0)])
def test_any_stretch_can_be_drawn_alone(every_isa, sequence, first, count):
    assert np.array_equal(sequence(5, first, count), sequence(5, 0, 700)[first : first + count])


def test_kinds_of_seed():
    law = fp.BrownianMotion().hitting_time(1, 0)
    assert law.rvs(seed=3) == law.rvs(seed=np.int32(3)) != law.rvs(seed=4)
    assert law.rvs(seed=2**100) == law.rvs(seed=2**100) != law.rvs(seed=2**100 + 2**70)
    assert law.rvs() != law.rvs()
    generator = np.random.default_rng(1)
    assert law.rvs(seed=generator) == law.rvs(seed=np.random.default_rng(1))
    assert law.rvs(seed=generator) != law.rvs(seed=np.random.default_rng(1))


@pytest.mark.parametrize("seed", [-1, 1.5, "1", True])
def test_bad_seed(seed):
    with pytest.raises(fp.InputError, match="seed must be"):
        fp.BrownianMotion().hitting_time(1, 0).rvs(seed=seed)
