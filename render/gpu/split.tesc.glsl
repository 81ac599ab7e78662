// Cuts each edge into as many pieces as keep it within the allowed error. Neighbours agree on the edge that they share.
#include "corner.glsl"
#include "curve.glsl"

layout(vertices = 3) out;
in CORNER corners[];
out CORNER kept[];

void main() {
    kept[gl_InvocationID].offset = corners[gl_InvocationID].offset;
    kept[gl_InvocationID].normal = corners[gl_InvocationID].normal;
    kept[gl_InvocationID].colour = corners[gl_InvocationID].colour;
    kept[gl_InvocationID].coordinates = corners[gl_InvocationID].coordinates;
    kept[gl_InvocationID].copy = corners[gl_InvocationID].copy;
    if (gl_InvocationID == 0) {
        mat3 rays, landed;
        for (int corner = 0; corner < 3; corner++) {
            rays[corner] = normalize(corners[corner].offset);
            landed[corner] = unwrapped(landing(rays[corner]), corners[0].copy);
        }
        vec3 pieces = pieces_for(transpose(edge_middles(rays, landed, corners[0].copy))[3]);
        gl_TessLevelOuter[0] = pieces.x;
        gl_TessLevelOuter[1] = pieces.y;
        gl_TessLevelOuter[2] = pieces.z;
        gl_TessLevelInner[0] = max(max(pieces.x, pieces.y), pieces.z);
    }
}
