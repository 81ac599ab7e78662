// Moves each new vertex along its ray onto the screen.
#include "corner.glsl"
#include "vertex.glsl"
#include "curve.glsl"

layout(triangles, equal_spacing, ccw) in;
in CORNER kept[];

#define BLEND(field) (share.x * kept[0].field + share.y * kept[1].field + share.z * kept[2].field)

void main() {
    // Evenly as the eye sees them, so that the near end of a long triangle gets as many as it needs.
    vec3 share = gl_TessCoord / vec3(length(kept[0].offset), length(kept[1].offset), length(kept[2].offset));
    share /= share.x + share.y + share.z;
    vec3 offset = BLEND(offset);
    emit(bent(offset, kept[0].copy), offset, direction(BLEND(normal)), BLEND(colour), BLEND(coordinates));
}
