import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtneuro.pipeline.ring import Ring


@given(sizes=st.lists(st.integers(0, 25), min_size=1), capacity=st.integers(1, 20))
def test_a_ring_holds_the_newest_samples_and_refuses_others(sizes, capacity):
    ring, signal = Ring(1, capacity), np.arange(sum(sizes), dtype=float)[None]
    for end, size in zip(np.cumsum(sizes), sizes, strict=True):
        ring.write(signal[:, end - size : end])
        oldest = max(0, end - capacity)
        np.testing.assert_array_equal(ring.read(oldest, end), signal[:, oldest:end])
        with pytest.raises(IndexError):
            ring.read(oldest - 1, end)
