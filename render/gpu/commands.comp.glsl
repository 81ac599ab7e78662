// Writes each batch's indirect draw, and the numbers of pairs and candidates for the CPU to check.
#include "items.glsl"
#include "offsets.glsl"

layout(std430, binding = 0) writeonly restrict buffer Commands { uint commands[]; };
layout(std430, binding = 1) readonly restrict buffer Bounds { int bounds[]; };  // each batch's first triangle
layout(std430, binding = 2) writeonly restrict buffer Total { uint total, total_candidates; };
uniform uint skipped, capacity;
#ifdef INSTANCED
uniform uint instances;
#else
const uint instances = 1;
#endif

uniform int batches, triangle_count;

// Count, instances, first, and two zeros: the same for arrays and for elements.
void command(int number, uvec2 range) {
    uint words[5] = uint[](3 * (range.y - range.x), instances, 3 * range.x, 0, 0);
    for (int word = 0; word < 5; word++) commands[5 * number + word] = words[word];
}

void work(int batch) {
    int first = bounds[batch], end = bounds[batch + 1];
    if (batch == items - 1) total = offset_at(end);
    if (batch == items - 1) total_candidates = offset_at(end + triangle_count) - offset_at(end);
#ifdef SPILLS
    if (batch >= items - batches) {
        int spilled = last_within(first, end, capacity);
        uvec2 candidates = uvec2(offset_at(spilled + triangle_count), offset_at(end + triangle_count));
        command(batch + batches, min(candidates - offset_at(bounds[items]), 0x7FFFFFFFu / 3));
        end = spilled;
    }
#endif
    command(batch, clamp(uvec2(offset_at(first), offset_at(end)), skipped, skipped + capacity) - skipped);
}
