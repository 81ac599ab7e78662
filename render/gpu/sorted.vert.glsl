// The scene through all facets at once.
#include "vertex.glsl"
#include "pairs.glsl"
#include "sights.glsl"

out float gl_ClipDistance[4];
#ifdef SHADOWED
layout(binding = 14) uniform samplerBuffer remotenesses;
flat out vec3 remoteness;
#endif

void main() {
    Paired vertex = paired();
    vec3 offset = vertex.place - eye;
    emit(offset * facet_projection(vertex.facet), offset, unpack_normal(vertex.normal), vertex.colour, vertex.coordinates);
    vec4 inside = facet_edges(vertex.facet) * offset;
    gl_ClipDistance[0] = inside.x;
    gl_ClipDistance[1] = inside.y;
    gl_ClipDistance[2] = inside.z;
    gl_ClipDistance[3] = inside.w;
#ifdef SHADOWED
    remoteness = texelFetch(remotenesses, vertex.facet).xyz;
#endif
}
