/* The textbook method at its best: RK4 on the phases, with glibc's vector sine and cosine.
 *
 * Runs an ensemble with identical lags (one scalar switch) from S-On.
 *
 * Usage: rk4 N REPLICAS DURATION BURN_IN DT DRAWS
 *
 * The file DRAWS holds, as doubles, each replica's N frequencies and then its N phases. A line is
 * printed for each replica: its counts of S-On to S-P and back, and its exposures in the two.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double K = 6, K_X = 3.2, K_THETA = 10, ETA = 1.5, TAU = 25, CENTER = 5;
enum { I_OFF, S_ON, S_P, NONE };

typedef struct {
    int state;
    double visit_start, gap_start, burn_in, count[3][3], exposure[3];
} Tally;

static void enter(Tally *tally, int state, double t) {
    if (state == tally->state) return;
    if (tally->state != NONE) {
        tally->exposure[tally->state] += fmax(0, t - fmax(tally->visit_start, tally->burn_in));
        if (t > tally->burn_in && state != NONE) tally->count[tally->state][state]++;
    }
    tally->state = state;
    tally->visit_start = t;
}

static void end_stretch(Tally *tally, int on, double start, double end, int last) {
    const double min_dwell = 10 * M_PI / CENTER;
    int long_enough = end - start >= min_dwell;
    if (!long_enough && !last) return;
    if ((long_enough ? start : end) - tally->gap_start >= min_dwell)
        enter(tally, S_P, tally->gap_start);
    if (long_enough) enter(tally, on ? S_ON : I_OFF, start);
    tally->gap_start = end;
}

static void replica(int N, long steps, double dt, const double *draws, Tally *tally) {
    /* Padded to whole vectors, so that no loop has a scalar tail. */
    const int P = (N + 7) / 8 * 8;
    double *memory = aligned_alloc(64, 7 * P * sizeof(double));
    double *restrict omega = memory, *restrict weight = omega + P, *restrict theta = weight + P;
    double *restrict trial = theta + P, *restrict next = trial + P;
    double *restrict s = next + P, *restrict c = s + P;
    for (int n = 0; n < P; n++) {
        omega[n] = n < N ? draws[n] : 0;
        weight[n] = n < N ? 1.0 / N : 0;
        theta[n] = trial[n] = next[n] = n < N ? draws[N + n] : 0;
    }
    const double share[] = {dt / 6, dt / 3, dt / 3, dt / 6}, reach[] = {dt / 2, dt / 2, dt, 0};
    double x = 3, k = K, stretch_start = 0;
    for (long step = 1; step <= steps; step++) {
        double x_trial = x, k_trial = k, x_next = x, k_next = k;
        for (int stage = 0; stage < 4; stage++) {
            /* Two loops: GCC would fuse the calls into a scalar sincos. */
#pragma omp simd aligned(s, trial : 64)
            for (int n = 0; n < P; n++) s[n] = sin(trial[n]);
#pragma omp simd aligned(c, trial : 64)
            for (int n = 0; n < P; n++) c[n] = cos(trial[n]);
            double real = 0, imag = 0;
#pragma omp simd aligned(s, c, weight : 64) reduction(+ : real, imag)
            for (int n = 0; n < P; n++) real += weight[n] * c[n], imag += weight[n] * s[n];
#pragma omp simd aligned(s, c, omega, theta, trial, next : 64)
            for (int n = 0; n < P; n++) {
                double speed = omega[n] + k_trial * imag * c[n] - k_trial * real * s[n];
                next[n] += share[stage] * speed;
                trial[n] = theta[n] + reach[stage] * speed;
            }
            double x_speed = -x_trial - ETA + K_X * (x_trial > 0) + K_THETA * imag;
            double k_speed = (K * (x_trial > 0) - k_trial) / TAU;
            x_next += share[stage] * x_speed, x_trial = x + reach[stage] * x_speed;
            k_next += share[stage] * k_speed, k_trial = k + reach[stage] * k_speed;
        }
        /* Small arguments keep the vector sine on its fast path. */
        if (step % 1024 == 0)
            for (int n = 0; n < P; n++) next[n] -= 2 * M_PI * floor(next[n] / (2 * M_PI));
#pragma omp simd aligned(theta, trial, next : 64)
        for (int n = 0; n < P; n++) theta[n] = trial[n] = next[n];
        if ((x > 0) != (x_next > 0) || step == steps) {
            end_stretch(tally, x > 0, stretch_start, step * dt, step == steps);
            stretch_start = step * dt;
        }
        x = x_next, k = k_next;
    }
    enter(tally, NONE, steps * dt);
    free(memory);
}

int main(int argc, char **argv) {
    if (argc != 7) return fprintf(stderr, "usage: rk4 N REPLICAS DURATION BURN_IN DT DRAWS\n"), 2;
    const int N = atoi(argv[1]), replicas = atoi(argv[2]);
    const double duration = atof(argv[3]), burn_in = atof(argv[4]), dt = atof(argv[5]);
    const size_t each = 2 * (size_t)N, values = each * replicas;
    double *draws = malloc(values * sizeof(double));
    Tally *tallies = malloc(replicas * sizeof(Tally));
    FILE *file = fopen(argv[6], "rb");
    if (!file || fread(draws, sizeof(double), values, file) != values)
        return fprintf(stderr, "rk4: cannot read %zu values from %s\n", values, argv[6]), 2;
#pragma omp parallel for schedule(dynamic)
    for (int i = 0; i < replicas; i++) {
        Tally tally = {.state = NONE, .burn_in = burn_in};
        replica(N, lround(duration / dt), dt, draws + each * i, &tally);
        tallies[i] = tally;
    }
    for (Tally *t = tallies; t < tallies + replicas; t++)
        printf("%g %g %.9g %.9g\n", t->count[S_ON][S_P], t->count[S_P][S_ON], t->exposure[S_ON],
               t->exposure[S_P]);
}
