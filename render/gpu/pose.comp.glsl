// Moves every vertex into the room, once for all screens and views: morphs, then its part or skin, then sprites.
#include "items.glsl"
#include "normals.glsl"

layout(binding = 0) uniform samplerBuffer positions;
layout(binding = 1) uniform samplerBuffer normals;
layout(binding = 2) uniform usamplerBuffer parts;  // or, with a skin, four joints a texel
layout(binding = 3) uniform samplerBuffer matrix_rows;
layout(binding = 0, rgba32ui) writeonly restrict uniform uimageBuffer posed;

mat3x4 matrix(uint part) {
    int row = 3 * int(part);
    return mat3x4(texelFetch(matrix_rows, row), texelFetch(matrix_rows, row + 1), texelFetch(matrix_rows, row + 2));
}

#ifdef SKIN_TEXELS
layout(binding = 4) uniform samplerBuffer joint_weights;

mat3x4 matrix_of(int vertex) {
    mat3x4 rows = mat3x4(0);
    for (int texel = SKIN_TEXELS * vertex; texel < SKIN_TEXELS * (vertex + 1); texel++) {
        uvec4 joints = texelFetch(parts, texel);
        vec4 weights = texelFetch(joint_weights, texel);
        for (int joint = 0; joint < 4; joint++) rows += weights[joint] * matrix(joints[joint]);
    }
    return rows;
}
#else
mat3x4 matrix_of(int vertex) {
    return matrix(texelFetch(parts, vertex).x);
}
#endif

#ifdef MORPHS
layout(binding = 5) uniform usamplerBuffer morph_table;
layout(binding = 6) uniform samplerBuffer morph_positions;
layout(binding = 7) uniform samplerBuffer morph_normals;
layout(binding = 8) uniform samplerBuffer morph_weights;

void morph(int vertex, inout vec3 position, inout vec3 normal) {
    ivec3 entry = ivec3(texelFetch(morph_table, vertex).xyz);
    for (int target = 0; target < entry.y; target++) {
        float weight = texelFetch(morph_weights, entry.z + target).x;
        if (weight == 0) continue;
        position += weight * texelFetch(morph_positions, entry.x + target).xyz;
        normal += weight * texelFetch(morph_normals, entry.x + target).xyz;
    }
}
#endif

#ifdef SPRITES
// See content/sprites.py.
layout(binding = 9) uniform usamplerBuffer shapes;
layout(binding = 10) uniform samplerBuffer coordinates;
uniform vec3 head;
uniform float pixel_angle;

void spread(int vertex, mat3x4 rows, vec3 held, inout vec3 place, inout vec3 normal) {
    uint shape = texelFetch(shapes, vertex).x;
    if (shape == 0) return;
    vec2 corner = texelFetch(coordinates, vertex).xy;
    float scale = max(max(length(rows[0].xyz), length(rows[1].xyz)), length(rows[2].xyz));
    float range = max(distance(head, place), 1e-9), least = scale > 0 ? 0.8 * pixel_angle * range : 0;
    vec3 toward = (head - place) / range;
    vec3 along = shape == LINES ? held * mat3(rows) / max(scale, 1e-30) : abs(toward.y) < 0.99 ? vec3(0, -1, 0) : vec3(1, 0, 0);
    vec3 side = cross(toward, along);
    side *= inversesqrt(max(dot(side, side), 1e-30));
    vec3 outward = corner.x * side + corner.y * cross(toward, side);
    place += outward * (shape == LINES ? least : max(least, held.x * scale));
    normal = shape == LINES ? toward : toward + outward;  // a point is shaded as a bead
}
#endif

// Cofactors keep normals square to a stretched surface. Their scale is taken out first, lest it underflow.
vec3 turned(vec3 normal, mat3x4 rows) {
    vec3 sums = abs(rows[0].xyz) + abs(rows[1].xyz) + abs(rows[2].xyz);
    mat3 turn = mat3(rows) / max(sums.x + sums.y + sums.z, 1e-30);
    mat3 cofactors = mat3(cross(turn[1], turn[2]), cross(turn[2], turn[0]), cross(turn[0], turn[1]));
    return normal * cofactors * (dot(turn[0], cofactors[0]) < 0 ? -1 : 1);
}

void work(int vertex) {
    vec3 position = texelFetch(positions, vertex).xyz, held = texelFetch(normals, vertex).xyz;
#ifdef MORPHS
    morph(vertex, position, held);
#endif
    mat3x4 rows = matrix_of(vertex);
    vec3 place = vec4(position, 1) * rows, normal = turned(held, rows);
#ifdef SPRITES
    spread(vertex, rows, held, place, normal);
#endif
    imageStore(posed, vertex, uvec4(floatBitsToUint(place), pack_normal(normal)));
}
