import numpy as np
import pytest

from stochastic.excitation.waves import Waves


@pytest.mark.parametrize(
    ("bands", "cycle", "samples"),
    [(1, 4, 9), (2, 8.3, 500), (50, 200, 1001), (200, 2000, 64), (37, 12345.6, 3000), (90, 361, 2)],
)
def test_the_sum_is_that_of_each_wave(bands, cycle, samples):
    """`cycle` is the number of steps in the first band's period."""
    rng, angle = np.random.default_rng(1), 2 * np.pi / cycle
    pairs = rng.standard_normal((3, 2, 2 * bands)).view(complex)
    amplitudes = rng.standard_normal((2, 2 * bands)).view(complex)
    waves = np.exp(1j * angle * np.outer(np.arange(1, bands + 1), np.arange(samples)))
    exact = (pairs.conj() * amplitudes @ waves).real
    found = Waves.of(bands, angle, samples).sum(pairs, amplitudes)
    assert found == pytest.approx(exact, abs=1e-10 * exact.std())
