/* What a detector in C exports, so that faultlab can feed it as firmware would be fed. */
#ifndef FAULTLAB_DETECTOR_H
#define FAULTLAB_DETECTOR_H

#if defined(_WIN32)
#define FAULTLAB_EXPORT __declspec(dllexport)
#elif defined(__GNUC__)
#define FAULTLAB_EXPORT __attribute__((visibility("default")))
#else
#define FAULTLAB_EXPORT
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Called before each capture. Forget all state, latched alarms included.
 * dt is the time between samples, in seconds. */
FAULTLAB_EXPORT void faultlab_reset(double dt);

/* Called once for each sample, which holds one value for each of the plan's `channels`, in their
 * order. Return 0 while all is well. A result that changes to any other value is a finding. */
FAULTLAB_EXPORT int faultlab_step(const double *sample);

#ifdef __cplusplus
}
#endif

#endif
