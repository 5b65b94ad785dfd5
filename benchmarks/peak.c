/* Prints this core's peak rate of double-precision multiply-adds, per nanosecond. */
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
#define LANES 8
#else
#define LANES 4
#endif
#define CHAINS 12 /* enough to hide the latency */
#define ROUNDS 20000000
typedef double Vector __attribute__((vector_size(8 * LANES)));

int main(int argc, char **argv) {
    Vector sums[CHAINS], factor = {0}, term = {0};
    factor += 0.999 * argc, term += 0.1 * argc;
    for (int j = 0; j < CHAINS; j++) sums[j] = term * (double)j;
    clock_t start = clock();
    for (long i = 0; i < ROUNDS; i++)
#pragma GCC unroll 12
        for (int j = 0; j < CHAINS; j++) sums[j] = sums[j] * factor + term;
    double nanoseconds = 1e9 * (clock() - start) / CLOCKS_PER_SEC;
    for (int j = 0; j < CHAINS; j++) term += sums[j];
    printf("%g %g\n", (double)ROUNDS * CHAINS * LANES / nanoseconds, term[0]);
}
