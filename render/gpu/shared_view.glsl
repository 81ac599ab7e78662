// The scene's light along a ray from the eye, out of the intermediate image; see aiming.py.
uniform vec3 background;

#ifdef WINDOWS
uniform mat3 windows[WINDOWS];  // all zero for a face that is not drawn
uniform vec4 extents[WINDOWS];  // width, height, and the top left in the texture

#ifdef VIEW_SAMPLES
layout(binding = 0) uniform sampler2DMS view;
uniform vec2 samples[VIEW_SAMPLES];  // where each lies in its texel

// The mean of the samples in a square of one texel about the place. Resolving and then filtering would blur twice.
vec3 view_at(vec2 place) {
    vec3 sum = vec3(0);
    for (int index = 0; index < VIEW_SAMPLES; index++)
        sum += texelFetch(view, ivec2(place + 0.5 - samples[index]), index).rgb;
    return sum / VIEW_SAMPLES;
}
#else
layout(binding = 0) uniform sampler2D view;
uniform vec2 texel;

vec3 view_at(vec2 place) {
    return textureLod(view, place * texel, 0).rgb;
}
#endif

vec3 light_along(vec3 ray) {
#if WINDOWS > 1
    vec3 reach = abs(ray);
    int face = reach.x >= max(reach.y, reach.z) ? int(ray.x < 0)
             : reach.y >= reach.z ? 2 + int(ray.y < 0) : 4 + int(ray.z < 0);
#else
    const int face = 0;
#endif
    vec3 seen = windows[face] * ray;
    vec4 extent = extents[face];
    vec2 place = seen.xy / max(seen.z, 1e-9), inside = max(min(place, extent.xy - 0.51), 0.5);
    vec3 light = view_at(inside + extent.zw);
    return seen.z > 0 && inside == place ? light : background;
}
#endif
