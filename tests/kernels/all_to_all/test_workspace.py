"""The quick sorting of the draws gives the order of NumPy's stable one."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from hybridsim.kernels.all_to_all import workspace

# Many are equal, or differ in their last bits alone.
KEYS = st.sampled_from([0.0, 1.0, *(1 + 2.0**-52 * np.arange(1, 4))]) | st.floats(0, 1e300).map(abs)


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=KEYS), st.booleans()
)
def test_the_order_is_the_stable_one(keys, falling):
    order = workspace._order(keys, falling) - keys.shape[1] * np.arange(len(keys))[:, None]
    assert np.array_equal(order, np.argsort(-keys if falling else keys, kind="stable"))
