// Adds each facet that faces the eye to the cells whose blocks it reaches, in one window and level.
#include "items.glsl"
#include "sights.glsl"
#include "shapes.glsl"
#include "grid.glsl"

uniform vec3 eye;
uniform int facets;
uniform mat3 windows[WINDOWS];
uniform mat3 rays[WINDOWS];  // their inverses: from (x, y, 1) in a window to a direction
layout(std430, binding = 1) restrict buffer Filled { uint filled[]; };

// The least and greatest x and y of a facet in a window. The first exceed the second if it is outside.
vec4 extent(mat4x3 corners) {
    mat3x4 seen = transpose(corners);
    if (all(lessThan(seen[0], vec4(0))) || all(greaterThan(seen[0], seen[2]))
        || all(lessThan(seen[1], vec4(0))) || all(greaterThan(seen[1], seen[2]))
        || all(lessThanEqual(seen[2], vec4(0)))) return vec4(2, 2, -1, -1);
    if (any(lessThan(seen[2], vec4(1e-6)))) return vec4(0, 0, 1, 1);
    vec4 x = seen[0] / seen[2], y = seen[1] / seen[2];
    vec4 low = min(vec4(x.xy, y.xy), vec4(x.zw, y.zw)), high = max(vec4(x.xy, y.xy), vec4(x.zw, y.zw));
    return clamp(vec4(min(low.xz, low.yw), max(high.xz, high.yw)), 0, 1);
}

void work(int item) {
    int listed = item % facets, level = item / facets % 3, window = item / facets / 3, side = sides[level];
    if (listed >= int(filled[0])) return;
    int facet = int(filled[1 + listed]);
    vec4 box = extent(windows[window] * facet_corners(facet, eye)) * side;
    ivec2 first = max(ivec2(floor(box.xy - 1.01)), 0), span = max(min(ivec2(floor(box.zw + 0.01)), side - 1) + 1 - first, 0);

    mat3x4 edges = facet_edges(facet) * rays[window];
    vec4 reach = 1.01 / side * (abs(edges[0]) + abs(edges[1]));
    for (int index = 0; index < span.x * span.y; index++) {
        int row = int((index + 0.5) / span.x);
        ivec2 cell = first + ivec2(index - row * span.x, row);
        if (any(lessThan(edges * vec3(vec2(cell + 1) / side, 1) + reach, vec4(0)))) continue;
        int start = list_start(level, window, cell), count = int(atomicAdd(filled[start], 1)) + 1;
        if (count <= capacities[level]) filled[start + count] = facet;
    }
}
