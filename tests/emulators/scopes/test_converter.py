import numpy as np
import pytest
from scipy import signal, stats

from faultlab.emulators.scopes.converter import digitise


def noise(*seed):
    return (digitise(np.zeros(2**20), 1.0, 2.0**15, 2**16, 1000.0, seed) - 2.0**15) / 1000


def test_it_rounds_to_the_nearest_code_and_clips():
    values = np.array([-9, 0.2, 0.3, 1.0, 127.2, 900, np.nan])
    assert digitise(values, 2.0, 0.0, 256, 0.0, [0]).tolist() == [0, 0, 1, 2, 254, 255, 0]


def test_its_noise_is_white_gaussian_and_apart_from_that_of_another_seed():
    one, other = noise(1, 1), noise(1, 2)
    assert np.array_equal(one, noise(1, 1))
    assert one.std() == pytest.approx(1, rel=0.01) and stats.kstest(one, "norm").statistic < 0.003
    assert np.abs(one).max() > 4.4
    assert np.allclose(signal.welch(one, nperseg=128)[1][2:-1], 2, rtol=0.12)
    assert np.abs(signal.correlate(one, other, method="fft")).max() < 0.01 * len(one)
