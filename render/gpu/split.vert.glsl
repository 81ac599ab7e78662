#include "corner.glsl"
#include "normals.glsl"
#include "pairs.glsl"

uniform vec3 eye;
out CORNER corner;

void main() {
    Paired vertex = paired();
    corner.offset = vertex.place - eye;
    corner.normal = unpack_normal(vertex.normal);
    corner.colour = vertex.colour;
    corner.coordinates = vertex.coordinates;
    corner.copy = vertex.facet;
}
