/* An example detector: a failed switch gives a bridge's 50 Hz output a mean.
 * Build it with: cc -shared -fPIC -O2 -o example.so example.c */
#include "faultlab_detector.h"

#define MOST_SAMPLES 4096
#define CYCLE_S 0.02
#define LIMIT_V 0.5

static double cycle[MOST_SAMPLES], sum;
static long length, count;

void faultlab_reset(double dt)
{
    length = (long)(CYCLE_S / dt + 0.5);
    if (length < 1) length = 1;
    if (length > MOST_SAMPLES) length = MOST_SAMPLES;
    count = 0;
    sum = 0;
}

int faultlab_step(const double *sample)
{
    double *oldest = &cycle[count % length];
    sum += sample[0] - (count >= length ? *oldest : 0);
    *oldest = sample[0];
    if (++count < length) return 0;
    return sum > LIMIT_V * length || sum < -LIMIT_V * length;
}
