// The plain way to interleave: every view is fetched, multiplied by its mask, and added up.
#include "pattern.glsl"

layout(binding = 0) uniform sampler2DArray targets;

vec3 light_at(ivec2 pixel) {
    vec3 position = vec3(ivec3(fan_positions(pixel) >> 10)) / 4194304.0, light = vec3(0);
    for (int view = 0; view < VIEWS; view++) {
        vec3 mask = 1 - step(1.0 / VIEWS, fract(position - float(view) / VIEWS));
        light += mask * texelFetch(targets, ivec3(pixel, view), 0).rgb;
    }
    return light;
}
