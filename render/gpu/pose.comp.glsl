// Moves every vertex into the room, once for all screens and views.
#include "items.glsl"
#include "normals.glsl"

layout(binding = 0) uniform samplerBuffer positions;
layout(binding = 1) uniform samplerBuffer normals;
layout(binding = 2) uniform usamplerBuffer parts;
layout(binding = 3) uniform samplerBuffer matrix_rows;
layout(std430, binding = 0) writeonly restrict buffer Posed { uvec4 posed[]; };

void work(int vertex) {
    int row = 3 * int(texelFetch(parts, vertex).x);
    mat3x4 rows = mat3x4(texelFetch(matrix_rows, row), texelFetch(matrix_rows, row + 1),
                         texelFetch(matrix_rows, row + 2));
    vec3 place = vec4(texelFetch(positions, vertex).xyz, 1) * rows;

    // Cofactors keep normals square to a stretched surface. Their scale is taken out first, lest it underflow.
    vec3 sums = abs(rows[0].xyz) + abs(rows[1].xyz) + abs(rows[2].xyz);
    mat3 turn = mat3(rows) / max(sums.x + sums.y + sums.z, 1e-30);
    mat3 cofactors = mat3(cross(turn[1], turn[2]), cross(turn[2], turn[0]), cross(turn[0], turn[1]));
    vec3 normal = texelFetch(normals, vertex).xyz * cofactors;
    posed[vertex] = uvec4(floatBitsToUint(place), pack_normal(dot(turn[0], cofactors[0]) < 0 ? -normal : normal));
}
