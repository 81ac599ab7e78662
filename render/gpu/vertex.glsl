#define VARYING out
#include "varyings.glsl"
#include "normals.glsl"

uniform vec3 eye;
uniform float near;

// `clip` is x, y and w. Depth is near / w: reversed, with no far limit, and ordered along each ray on every facet.
void emit(vec3 clip, vec3 offset, vec2 normal, vec4 colour, vec2 coordinates) {
    gl_Position = vec4(clip.xy, near, clip.z);
    tint = colour;
#ifndef UNLIT
    from_eye = offset;
#ifndef FLAT
    smooth_normal = unpack_normal(normal);
#endif
#endif
#ifdef TEXTURED
    uv = coordinates;
#endif
}
