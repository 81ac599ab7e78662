// Fills one level of the grid: each cell keeps those of its parent's facets that reach its block.
#include "items.glsl"
#include "sights.glsl"
#include "grid.glsl"

uniform int level;
uniform mat3 rays[WINDOWS];  // from (x, y, 1) in a window to a direction
layout(std430, binding = 1) writeonly buffer Filled { uint filled[]; };

void work(int item) {
    int side = sides[level], window = item / (side * side);
    ivec2 cell = ivec2(item, item / side) % side;
    mat3 ray = rays[window];
    vec3 middle = ray * vec3(vec2(cell + 1) / side, 1);
    float reach = 1.01 / side;

    int parent = finest_list(level - 1, window, (cell + 0.5) / side), start = list_start(level, window, cell);
    int count = 0;
    for (int index = parent + list_item(parent); index > parent; index--) {
        int facet = list_item(index);
        mat3x4 edges = facet_edges(facet);
        vec4 deepest = edges * middle + reach * (abs(edges * ray[0]) + abs(edges * ray[1]));
        if (all(greaterThanEqual(deepest, vec4(0))) && ++count <= capacities[level]) filled[start + count] = facet;
    }
    filled[start] = count;
}
