// Writes each batch's indirect draw, and the number of pairs for the CPU to check.
#include "items.glsl"

layout(binding = 12) uniform usamplerBuffer offsets;
layout(std430, binding = 0) writeonly restrict buffer Commands { uint commands[]; };
layout(std430, binding = 1) readonly restrict buffer Bounds { int bounds[]; };  // each batch's first triangle
layout(std430, binding = 2) writeonly restrict buffer Total { uint total; };
uniform uint skipped, capacity;
#ifdef INSTANCED
uniform uint instances;
#else
const uint instances = 1;
#endif

void work(int batch) {
    uint start = texelFetch(offsets, bounds[batch]).x, end = texelFetch(offsets, bounds[batch + 1]).x;
    if (batch == items - 1) total = end;
    uvec2 range = clamp(uvec2(start, end), skipped, skipped + capacity) - skipped;
    // Count, instances, first, and two zeros: the same for arrays and for elements.
    uint command[5] = uint[](3 * (range.y - range.x), instances, 3 * range.x, 0, 0);
    for (int word = 0; word < 5; word++) commands[5 * batch + word] = command[word];
}
