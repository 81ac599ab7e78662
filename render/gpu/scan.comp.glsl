// One step of a prefix sum: adds up each run of FAN values, or (SPREAD) turns the run into offsets from its start.
#include "items.glsl"

uniform int values_length;
layout(std430, binding = 0) restrict buffer Values { uint values[]; };
layout(std430, binding = 1) restrict buffer Sums { uint sums[]; };

const uint FULL = 1u << 30;  // sums stop here, so that too many pairs cannot wrap around to look like few

void work(int run) {
#ifdef SPREAD
    uint sum = items == 1 ? 0 : sums[run];
#else
    uint sum = 0;
#endif
    for (int index = run * FAN; index < min((run + 1) * FAN, values_length); index++) {
        uint value = values[index];
#ifdef SPREAD
        values[index] = sum;
#endif
        sum = min(sum + value, FULL);
    }
#ifndef SPREAD
    sums[run] = sum;
#endif
}
