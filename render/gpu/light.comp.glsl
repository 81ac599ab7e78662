// Lights a run of vertices once, for all the views of a narrow fan.
#include "items.glsl"
#include "normals.glsl"
#include "lighting.glsl"
#include "fan_block.glsl"

layout(binding = 5) uniform usamplerBuffer posed;
layout(binding = 6) uniform samplerBuffer colours;
layout(binding = 0, rgba32f) writeonly restrict uniform imageBuffer lit;
uniform int first;

void work(int item) {
    uvec4 vertex = texelFetch(posed, first + item);
    vec4 colour = texelFetch(colours, first + item);
    vec3 normal = unpack_normal(unpackSnorm2x16(vertex.w)), offset = uintBitsToFloat(vertex.xyz) - centre;
    imageStore(lit, first + item, vec4(shaded(colour.rgb, normal, offset, vec2(roughness, metallic), 1, emissive), colour.a));
}
