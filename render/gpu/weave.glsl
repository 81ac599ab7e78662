// Each sub-pixel from its own view: three fetches, however many views there are, or nine to blend or cancel crosstalk.
// The file that includes this defines from_views(), which gives each channel from the view named for it.
#include "pattern.glsl"

const uint channels = CHANNELS;  // that the fan is cut into
uniform float blend, cancellation, headroom, edge_fade, duty, spread;

vec3 woven(ivec2 pixel) {
    uvec3 scaled = (fan_positions(pixel) >> 10) * channels;
    vec3 view = vec3(ivec3(scaled >> 22)), within = vec3(ivec3(scaled & 0x3FFFFFu)) / 4194304.0 - 0.5;
    vec3 light = from_views(pixel, view);
    float last = float(channels) - 1;
#if defined(BLEND) || defined(CROSSTALK)
    bvec3 is_first = lessThan(view, vec3(0.5)), is_last = greaterThan(view, vec3(last - 0.5));
    vec3 before = from_views(pixel, mix(view - 1, vec3(last), is_first)) - light;
    vec3 after = from_views(pixel, mix(view + 1, vec3(0), is_last)) - light;
#endif
#ifdef BLEND
#ifdef GAUSSIAN
    float sharpness = 2 / (blend * blend);
    vec3 share_before = exp(-sharpness * (1 + 2 * within)), share_after = exp(-sharpness * (1 - 2 * within));
    vec3 total = 1 + share_before + share_after;
#else
    vec3 share_before = max(blend / 2 - 0.5 - within, 0), share_after = max(blend / 2 - 0.5 + within, 0);
    vec3 total = vec3(blend);
#endif
    // Light leaks across the repeat, but the views on its two sides are too unlike to blend.
    light += (mix(share_before * before, vec3(0), is_first) + mix(share_after * after, vec3(0), is_last)) / total;
#endif
#ifdef CROSSTALK
    light = mix(vec3(headroom), vec3(1 - headroom), light - cancellation * (before + after));
#endif
    vec3 from_middle = (view - last / 2 + within) / float(channels);
#ifdef EDGE_FADE
    light *= min((0.5 - abs(from_middle)) / edge_fade, 1);
#endif
#ifdef DUTY
    light *= step(abs(from_middle - (view - last / 2) * spread), vec3(duty / 2));
#endif
    return light;
}
