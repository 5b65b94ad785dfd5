"""RK4 on the phases in JAX: `scan` over the steps, `vmap` over replicas, a device for each core."""

import os

import numpy as np
from problem import (
    ETA,
    K_THETA,
    K_X,
    OMEGA,
    STEP,
    STEPS,
    TAU,
    THETA,
    THREADS,
    X_START,
    K,
    N,
    flips,
    report,
)

os.environ["XLA_FLAGS"] = f"--xla_force_host_platform_device_count={THREADS}"
os.environ["JAX_PLATFORMS"] = "cpu"
import jax
import jax.numpy as jnp

# JAX's default, single precision, is enough once the phases are kept within a turn.
FREQUENCIES = jnp.asarray(OMEGA)


def sin_and_cos(theta):
    """By series in the half angle. XLA's own sine is a scalar call on the CPU, and far slower."""
    half = (theta - 2 * np.pi * jnp.round(theta * (0.5 / np.pi))) / 2
    sin = cos = 1.0
    for n in range(12, 0, -2):
        sin, cos = (
            1 - half * half * sin * (1 / (n * (n + 1))),
            1 - half * half * cos * (1 / (n * (n - 1))),
        )
    return jax.lax.optimization_barrier((2 * half * sin * cos, 2 * cos * cos - 1))


def speed(theta, x, k):
    (sin, cos), on = sin_and_cos(theta), x > 0
    X, Y = cos.mean(), sin.mean()
    return (
        FREQUENCIES + k * (Y * cos - X * sin),
        -x - ETA + K_X * on + K_THETA * Y,
        (K * on - k) / TAU,
    )


def step(y, _):
    slopes = [speed(*y)]
    for reach in (STEP / 2, STEP / 2, STEP):
        slopes.append(speed(*jax.tree.map(lambda a, b, h=reach: a + h * b, y, slopes[-1])))
    theta, x, k = jax.tree.map(
        lambda a, b, c, d, e: a + STEP / 6 * (b + 2 * (c + d) + e), y, *slopes
    )
    return (theta - 2 * np.pi * jnp.round(theta / (2 * np.pi)), x, k), x > 0


def replica(theta):
    return jax.lax.scan(step, (theta, jnp.float32(X_START), jnp.float32(K)), length=STEPS)[1]


starts = jnp.asarray(THETA.reshape(THREADS, -1, N))
compiled = jax.pmap(jax.vmap(replica)).lower(starts).compile()
report(lambda: flips(np.asarray(compiled(starts)).reshape(-1, STEPS)))
