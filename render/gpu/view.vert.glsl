// The scene through one flat window.
#include "vertex.glsl"

layout(location = 0) in vec3 place;
layout(location = 1) in vec2 normal;
layout(location = 2) in vec4 colour;
layout(location = 3) in vec2 coordinates;
uniform mat3 projection;

#ifdef CLIPPED
uniform vec3 edges[4];
out float gl_ClipDistance[4];
#endif

void main() {
    vec3 offset = place - eye;
    emit(projection * offset, offset, unpack_normal(normal), colour, coordinates);
#ifdef CLIPPED
    for (int edge = 0; edge < 4; edge++) gl_ClipDistance[edge] = dot(edges[edge], offset);
#endif
}
