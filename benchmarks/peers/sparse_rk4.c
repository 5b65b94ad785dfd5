/* RK4 on a network at its best: vector sine and cosine once for each node, and a sparse sum.
 *
 * The oscillators are on an unweighted graph with normalised rows. The switches are all to all with
 * one lag, and so a single switch. It starts in S-On, and writes x after every `stride` steps.
 */
#include <math.h>
#include <stdlib.h>

static const double K = 6, K_X = 3.2, K_THETA = 10, ETA = 1.5, TAU = 25;
typedef double Pair __attribute__((vector_size(16)));

/* N must be a multiple of 8. */
void integrate(int N, const int *starts, const int *sources, const double *omega,
               const double *start, double dt, long steps, long stride, double *xs) {
    double *memory = aligned_alloc(64, 10 * N * sizeof(double));
    double *restrict theta = memory, *restrict trial = theta + N, *restrict next = trial + N;
    double *restrict s = next + N, *restrict c = s + N, *restrict scale = c + N;
    double *restrict z = scale + N, *restrict field = z + 2 * N;
    for (int n = 0; n < N; n++) {
        theta[n] = trial[n] = next[n] = start[n];
        scale[n] = 1 / fmax(1, starts[n + 1] - starts[n]);
    }
    const double share[] = {dt / 6, dt / 3, dt / 3, dt / 6}, reach[] = {dt / 2, dt / 2, dt, 0};
    double x = 3, k = K;
    for (long step = 1; step <= steps; step++) {
        double x_trial = x, k_trial = k, x_next = x, k_next = k;
        for (int stage = 0; stage < 4; stage++) {
            /* Two loops: GCC would fuse the calls into a scalar sincos. */
#pragma omp simd aligned(s, trial : 64)
            for (int n = 0; n < N; n++) s[n] = sin(trial[n]);
#pragma omp simd aligned(c, trial : 64)
            for (int n = 0; n < N; n++) c[n] = cos(trial[n]);
            double sines = 0;
#pragma omp simd aligned(s, c, z : 64) reduction(+ : sines)
            for (int n = 0; n < N; n++) z[2 * n] = c[n], z[2 * n + 1] = s[n], sines += s[n];
            const Pair *pairs = (const Pair *)z;
            for (int n = 0; n < N; n++) {
                Pair a = {0, 0}, b = a, d = a, e = a;
                int j = starts[n];
                for (; j + 4 <= starts[n + 1]; j += 4) {
                    a += pairs[sources[j]], b += pairs[sources[j + 1]];
                    d += pairs[sources[j + 2]], e += pairs[sources[j + 3]];
                }
                for (; j < starts[n + 1]; j++) a += pairs[sources[j]];
                ((Pair *)field)[n] = (a + b) + (d + e);
            }
#pragma omp simd aligned(s, c, scale, field, theta, trial, next : 64)
            for (int n = 0; n < N; n++) {
                double pull = field[2 * n + 1] * c[n] - field[2 * n] * s[n];
                double speed = omega[n] + k_trial * scale[n] * pull;
                next[n] += share[stage] * speed;
                trial[n] = theta[n] + reach[stage] * speed;
            }
            double x_speed = -x_trial - ETA + K_X * (x_trial > 0) + K_THETA * sines / N;
            double k_speed = (K * (x_trial > 0) - k_trial) / TAU;
            x_next += share[stage] * x_speed, x_trial = x + reach[stage] * x_speed;
            k_next += share[stage] * k_speed, k_trial = k + reach[stage] * k_speed;
        }
        /* Small arguments keep the vector sine on its fast path. */
        if (step % 1024 == 0)
            for (int n = 0; n < N; n++) next[n] -= 2 * M_PI * floor(next[n] / (2 * M_PI));
#pragma omp simd aligned(theta, trial, next : 64)
        for (int n = 0; n < N; n++) theta[n] = trial[n] = next[n];
        x = x_next, k = k_next;
        if (step % stride == 0) xs[step / stride - 1] = x;
    }
    free(memory);
}
