// Puts each batch's blended triangles in order, farthest first: KEYS, then the steps of a bitonic sort, then GATHER.
#include "items.glsl"

layout(binding = 0) uniform usamplerBuffer triangles;  // three vertices and the batch
layout(binding = 1) uniform usamplerBuffer posed;
layout(std430, binding = 0) restrict buffer Keys { uvec2 keys[]; };  // compared as x, then y
layout(std430, binding = 1) writeonly restrict buffer Ordered { uint ordered[]; };
uniform vec3 head;
uniform int count, run, stride;

vec3 place(uint vertex) {
    return uintBitsToFloat(texelFetch(posed, int(vertex)).xyz);
}

void work(int item) {
#if defined(KEYS)
    // 64 bits: the batch, nearness, and the triangle's own number, which keeps ties in the file's order.
    uvec4 triangle = texelFetch(triangles, min(item, count - 1));
    uint nearness = ~floatBitsToUint(distance((place(triangle.x) + place(triangle.y) + place(triangle.z)) / 3, head));
    nearness = nearness << 1 >> 2 * NUMBER_BITS - 32;
    uvec2 key = uvec2(triangle.w << 32 - NUMBER_BITS | nearness >> 32 - NUMBER_BITS, nearness << NUMBER_BITS | item);
    keys[item] = item < count ? key : uvec2(~0u);
#elif defined(GATHER)
    uvec4 triangle = texelFetch(triangles, int(keys[item].y & (1 << NUMBER_BITS) - 1));
    for (int corner = 0; corner < 3; corner++) ordered[3 * item + corner] = triangle[corner];
#else
    int low = 2 * item - (item & stride - 1);
    uvec2 first = keys[low], second = keys[low + stride];
    if ((first.x == second.x ? first.y > second.y : first.x > second.x) == ((low & run) == 0)) {
        keys[low] = second;
        keys[low + stride] = first;
    }
#endif
}
