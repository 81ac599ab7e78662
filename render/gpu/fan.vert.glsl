// One view of a lens; or, if LAYERED, each instance into its own layer.
#ifdef LAYERED
#extension GL_ARB_shader_viewport_layer_array : require
#endif
#include "fan_vertex.glsl"

layout(location = 0) in vec3 place;
layout(location = 1) in vec2 normal;
layout(location = 2) in vec4 colour;
layout(location = 3) in vec2 coordinates;
layout(location = 4) in int first_view;

void main() {
    emit_in_view(first_view + gl_InstanceID, place, normal, colour, coordinates);
#ifdef LAYERED
    gl_Layer = gl_InstanceID;
#endif
}
