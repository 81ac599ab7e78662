// Copies each triangle into every view (de Sorbier et al., 2008). Each layer has its own depth, so none needs sorting.
#include "fan_vertex.glsl"

layout(triangles, invocations = COPIES) in;
layout(triangle_strip, max_vertices = 3) out;
in Copied { vec3 place; vec2 normal; vec4 colour; vec2 coordinates; flat int instance; } copied[];

void main() {
    int view = copied[0].instance * COPIES + gl_InvocationID;
    if (view > 2 * middle_view) return;
    for (int corner = 0; corner < 3; corner++) {
        emit_in_view(view, copied[corner].place, copied[corner].normal, copied[corner].colour, copied[corner].coordinates);
        gl_Layer = view;
        EmitVertex();
    }
}
