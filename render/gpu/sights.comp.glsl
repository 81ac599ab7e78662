// For each facet that faces the eye: its projection, the planes of its edges, and a place in the root list.
#include "items.glsl"
#include "shapes.glsl"

uniform vec3 eye;
uniform vec2 size;
uniform float overlap;  // pixels by which each facet reaches past its edges
layout(std430, binding = 0) writeonly restrict buffer Sights { vec4 sights[]; };
layout(std430, binding = 1) restrict buffer Lists { uint lists[]; };

vec3 edge_plane(vec3 from, vec3 to) {
    return normalize(cross(to - from, from));
}

void work(int facet) {
    mat4x3 corners = facet_corners(facet, eye);
    vec4 right = pixel_step(facet, 0), down = pixel_step(facet, 1);
    vec3 front = normalize(cross(down.xyz, right.xyz)) * (is_mirrored(facet) ? -1 : 1);
    if (!(dot(front, corners[0]) < -1e-6)) return;
    lists[1 + atomicAdd(lists[0], 1)] = facet;

    vec3 closing = edge_plane(corners[3], corners[0]);
    mat3x4 edges = transpose(mat4x3(edge_plane(corners[0], corners[1]), edge_plane(corners[1], corners[2]),
                                    corners[2] == corners[3] ? closing : edge_plane(corners[2], corners[3]), closing));
    vec3 middle = corners * vec4(0.25);
    edges += outerProduct(vec4(overlap * min(length(right.xyz), length(down.xyz))), middle / dot(middle, middle));

    // The rows of the inverse of [right, down, first corner] give pixels from that corner, times w.
    vec3 w = cross(right.xyz, down.xyz), x = cross(down.xyz, corners[0]), y = cross(corners[0], right.xyz);
    float farthest = max(max(length(corners[0]), length(corners[1])), max(length(corners[2]), length(corners[3])));
    float scale = farthest / dot(w, corners[0]);
    for (int column = 0; column < 3; column++) sights[6 * facet + column] = edges[column];
    sights[6 * facet + 3] = vec4(scale * (x * (2 / size.x) + w * (2 * right.w / size.x - 1)), 0);
    sights[6 * facet + 4] = vec4(scale * (y * (2 / size.y) + w * (2 * down.w / size.y - 1)), 0);
    sights[6 * facet + 5] = vec4(scale * w, 0);
}
