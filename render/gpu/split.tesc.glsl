// Cuts each edge into as many pieces as keep it within the allowed error. Neighbours agree on the edge that they share.
#include "corner.glsl"
#include "bend.glsl"

layout(vertices = 3) out;
in CORNER corners[];
out CORNER kept[];

// How far from `end` toward `apex` is a little more than the error, away from the edge between `end` and `other`.
float sliver_width(vec3 end, vec3 other, vec3 apex) {
    vec3 ray = normalize(end), across = normalize(cross(ray, normalize(other)));
    vec2 pixel = landing(ray).xy;
    float angle = max(distance(ray, pixel_ray(pixel + vec2(1, 0))), distance(ray, pixel_ray(pixel + vec2(0, 1))));
    return min(1, 1.5 * allowed_error * angle * length(end) / max(abs(dot(across, apex)), 1e-12));
}

#define MIXED(field) kept[gl_InvocationID].field = mix(corners[gl_InvocationID].field, corners[end].field, moved)

void main() {
    mat3 offsets = mat3(corners[0].offset, corners[1].offset, corners[2].offset);
    int copy = corners[0].copy, sliver = max(copy - FIRST_SLIVER, 0);
    int apex = sliver / 4, end = (apex + 1 + sliver / 2 % 2) % 3;
    float pulled = copy < FIRST_SLIVER ? 0 : 1 - sliver_width(offsets[end], offsets[3 - apex - end], offsets[apex]);
    float moved = gl_InvocationID == apex ? pulled : 0;
    offsets[apex] = mix(offsets[apex], offsets[end], pulled);
    Bending bend = bending(offsets, 1.5);
    if (copy >= FIRST_SLIVER) {
        copy = bend.crosses_seam ? 1 + sliver % 2 : 0;
        if (bend.way == FACETED || copy == 0 && sliver % 2 == 1) bend.pieces = vec3(0);
    }
    MIXED(offset);
    MIXED(normal);
    MIXED(colour);
    MIXED(coordinates);
    kept[gl_InvocationID].copy = copy;
    if (gl_InvocationID == 0) {
        gl_TessLevelOuter[0] = bend.pieces.x;
        gl_TessLevelOuter[1] = bend.pieces.y;
        gl_TessLevelOuter[2] = bend.pieces.z;
        gl_TessLevelInner[0] = max(max(bend.pieces.x, bend.pieces.y), bend.pieces.z);
    }
}
