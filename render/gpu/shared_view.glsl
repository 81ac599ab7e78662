// The scene's light along a ray from the eye, out of the intermediate image; see aiming.py.
uniform vec3 background;

#ifdef WINDOWS
layout(binding = 0) uniform sampler2DArray view;
uniform mat3 windows[WINDOWS];  // all zero for a face that is not drawn
uniform vec3 extents[WINDOWS];  // width, height and layer
uniform vec2 texel;

vec3 light_along(vec3 ray) {
#if WINDOWS > 1
    vec3 reach = abs(ray);
    int face = reach.x >= max(reach.y, reach.z) ? int(ray.x < 0) : reach.y >= reach.z ? 2 + int(ray.y < 0) : 4 + int(ray.z < 0);
#else
    const int face = 0;
#endif
    vec3 seen = windows[face] * ray, extent = extents[face];
    vec2 place = seen.xy / max(seen.z, 1e-9), inside = max(min(place, extent.xy - 0.5), 0.5);
    vec3 light = textureLod(view, vec3(inside * texel, extent.z), 0).rgb;
    return seen.z > 0 && inside == place ? light : background;
}
#else
vec3 light_along(vec3 ray) {
    return background;
}
#endif
