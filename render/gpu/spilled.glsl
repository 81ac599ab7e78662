// A triangle whose pairs found no room is drawn on every facet of the list that it was tested against.
#include "offsets.glsl"
#include "grid.glsl"
#include "shapes.glsl"

layout(binding = 13) uniform usamplerBuffer remembered;
layout(binding = 16) uniform usamplerBuffer triangles;
uniform int triangle_count;

// The vertex and the facet.
ivec2 spilled(int candidate, int corner) {
    int first = WAYS * triangle_count;
    uint place = offset_at(first) + candidate;
    int index = last_within(first, first + triangle_count - 1, place), triangle = index - first;
    int facet = list_item(int(texelFetch(remembered, triangle).z + 1 + place - offset_at(index)));
    uvec3 vertices = texelFetch(triangles, triangle).xyz;
    return ivec2((is_mirrored(facet) ? vertices.xzy : vertices)[corner], facet);
}
