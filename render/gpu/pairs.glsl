// A vertex that the sorter has paired with a facet, or on a curved screen with a copy at the seam.
layout(binding = 5) uniform usamplerBuffer posed;
layout(binding = 6) uniform samplerBuffer colours;
layout(binding = 7) uniform samplerBuffer texture_coordinates;
#ifdef SPILLED
#include "spilled.glsl"
#elif defined(WIDE_PAIRS)
layout(binding = 9) uniform usamplerBuffer pairs;
#else
uniform int vertex_bits;
#endif

struct Paired {
    vec3 place;
    vec2 normal, coordinates;
    vec4 colour;
    int facet;
};

Paired paired() {
#ifdef SPILLED
    ivec2 pair = spilled(gl_VertexID / 3, gl_VertexID % 3);
    int vertex = pair.x, facet = pair.y;
#elif defined(WIDE_PAIRS)
    uvec4 pair = texelFetch(pairs, gl_VertexID / 3);
    int vertex = int(pair[gl_VertexID % 3]), facet = int(pair.w);
#else
    int vertex = gl_VertexID & ((1 << vertex_bits) - 1), facet = gl_VertexID >> vertex_bits;
#endif
    uvec4 bits = texelFetch(posed, vertex);
    return Paired(uintBitsToFloat(bits.xyz), unpackSnorm2x16(bits.w), texelFetch(texture_coordinates, vertex).xy,
                  texelFetch(colours, vertex), facet);
}
