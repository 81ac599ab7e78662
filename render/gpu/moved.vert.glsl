// A triangle so small on a curved screen that moving its corners is enough.
#include "vertex.glsl"
#include "pairs.glsl"
#include "curve.glsl"

void main() {
    Paired vertex = paired();
    vec3 offset = vertex.place - eye;
    emit(bent(offset, vertex.facet), offset, unpack_normal(vertex.normal), vertex.colour, vertex.coordinates);
}
