// The scene through all facets at once. Each vertex is one of the scene's, paired with a facet by the sorter.
#include "vertex.glsl"
#include "sights.glsl"

layout(binding = 5) uniform usamplerBuffer posed;
layout(binding = 6) uniform samplerBuffer colours;
layout(binding = 7) uniform samplerBuffer coordinates;
#ifdef WIDE_PAIRS
layout(binding = 9) uniform usamplerBuffer pairs;
#else
uniform int vertex_bits;
#endif

out float gl_ClipDistance[4];

void main() {
#ifdef WIDE_PAIRS
    uvec4 pair = texelFetch(pairs, gl_VertexID / 3);
    int vertex = int(pair[gl_VertexID % 3]), facet = int(pair.w);
#else
    int vertex = gl_VertexID & ((1 << vertex_bits) - 1), facet = gl_VertexID >> vertex_bits;
#endif
    uvec4 bits = texelFetch(posed, vertex);
    vec3 offset = uintBitsToFloat(bits.xyz) - eye;
    emit(offset * facet_projection(facet), offset, unpackSnorm2x16(bits.w), texelFetch(colours, vertex),
         texelFetch(coordinates, vertex).xy);
    vec4 inside = facet_edges(facet) * offset;
    gl_ClipDistance[0] = inside.x;
    gl_ClipDistance[1] = inside.y;
    gl_ClipDistance[2] = inside.z;
    gl_ClipDistance[3] = inside.w;
}
