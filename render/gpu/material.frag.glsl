#define VARYING in
#include "varyings.glsl"
#include "lighting.glsl"

layout(binding = 0) uniform sampler2D base_texture;
layout(binding = 1) uniform sampler2D metallic_roughness_texture;
layout(binding = 2) uniform sampler2D emissive_texture;
layout(binding = 3) uniform sampler2D occlusion_texture;
layout(binding = 4) uniform sampler2D normal_texture;
uniform float alpha_cutoff, occlusion_strength, normal_scale;

out vec4 light;

#ifdef SHADOWED
#include "shadowed.glsl"
#endif

#ifdef LIT_PIXELS
vec3 shading_normal() {
#ifdef FLAT
    vec3 normal = direction(cross(direction(dFdx(from_eye)), direction(dFdy(from_eye))));
    normal = faceforward(normal, from_eye, normal);
#else
    vec3 normal = direction(gl_FrontFacing ? smooth_normal : -smooth_normal);
#endif
#ifdef NORMAL_TEXTURE
    // The tangents are the directions in which u grows and, as glTF's v runs down, in which v shrinks.
    vec3 along_x = dFdx(from_eye), along_y = dFdy(from_eye);
    vec2 uv_x = dFdx(uv), uv_y = dFdy(uv);
    float handed = sign(uv_x.x * uv_y.y - uv_x.y * uv_y.x);
    vec3 right = (along_x * uv_y.y - along_y * uv_x.y) * handed, up = (along_x * uv_y.x - along_y * uv_x.x) * handed;
    vec3 bump = texture(normal_texture, uv).xyz * 2 - 1;
    bump.xy *= gl_FrontFacing ? normal_scale : -normal_scale;
    normal = direction(bump.x * direction(right - normal * dot(normal, right))
                     + bump.y * direction(up - normal * dot(normal, up)) + bump.z * normal);
#endif
    return normal;
}

vec3 lit(vec3 base) {
    vec2 finish = vec2(roughness, metallic);
    vec3 glow = emissive;
    float occlusion = 1;
#ifdef METALLIC_ROUGHNESS_TEXTURE
    finish *= texture(metallic_roughness_texture, uv).gb;
#endif
#ifdef EMISSIVE_TEXTURE
    glow *= texture(emissive_texture, uv).rgb;
#endif
#ifdef OCCLUSION_TEXTURE
    occlusion = mix(1, texture(occlusion_texture, uv).r, occlusion_strength);
#endif
    return shaded(base, shading_normal(), from_eye, finish, occlusion, glow);
}
#endif

#ifdef EXACT_DEPTH
#include "curve.glsl"
uniform float near;

// A bent triangle lies up to the allowed error beside its place. Along the pixel's own ray, close planes keep their order.
float range() {
    vec3 plane = cross(direction(dFdx(from_eye)), direction(dFdy(from_eye)));
    float drawn = length(from_eye), exact = dot(plane, from_eye) / dot(plane, pixel_ray(gl_FragCoord.xy));
    return abs(exact - drawn) < 0.05 * drawn ? exact : drawn;
}
#elif defined(DISTANCES)
float range() {
    return length(from_eye);
}
#endif

void main() {
#if defined(EXACT_DEPTH) || defined(DISTANCES)
    float metres = range();
#endif
#ifdef EXACT_DEPTH
    gl_FragDepth = near / metres;
#endif
    light = tint;
#ifdef BASE_TEXTURE
    light *= texture(base_texture, uv);
#endif
#ifdef LIT_PIXELS
    light.rgb = lit(light.rgb);
#elif defined(LIT_VERTICES) && defined(DOUBLE_SIDED)
    if (!gl_FrontFacing) light.rgb = back_tint;
#elif defined(UNLIT)
    light.rgb *= gain;
#endif
#ifdef SHADOWED
    if (is_anothers()) discard;
#endif
#ifdef ROUND
    if (dot(uv, uv) > 1) discard;
#endif
#ifdef MASK
    if (light.a < alpha_cutoff) discard;
#endif
    light = clamp(light, 0, 1);  // multisampling extrapolates past the edges of thin triangles
#ifdef DISTANCES
    if (light.a == 0) discard;
    light = vec4(vec3(metres), 1);
#endif
}
