#define VARYING out
#include "varyings.glsl"
#include "normals.glsl"
#include "lighting.glsl"

uniform vec3 eye;
uniform float near;

// `clip` is x, y and w. Depth is near / w: reversed, with no far limit, and ordered along each ray on every facet.
void emit(vec3 clip, vec3 offset, vec3 normal, vec4 colour, vec2 coordinates) {
    gl_Position = vec4(clip.xy, near, clip.z);
    tint = colour;
#if defined(LIT_VERTICES) && !defined(LIT_ALREADY)
    tint.rgb = shaded(colour.rgb, normal, offset, vec2(roughness, metallic), 1, emissive);
#ifdef DOUBLE_SIDED
    back_tint = shaded(colour.rgb, -normal, offset, vec2(roughness, metallic), 1, emissive);
#endif
#endif
#ifdef FROM_EYE
    from_eye = offset;
#endif
#if defined(LIT_PIXELS) && !defined(FLAT)
    smooth_normal = normal;
#endif
#ifdef TEXTURED
    uv = coordinates;
#endif
}
