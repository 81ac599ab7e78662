// The facets as they stand in the room: four corners, then the steps of one pixel right and down.
layout(binding = 10) uniform samplerBuffer shapes;

mat4x3 facet_corners(int facet, vec3 eye) {
    return mat4x3(texelFetch(shapes, 6 * facet).xyz - eye, texelFetch(shapes, 6 * facet + 1).xyz - eye,
                  texelFetch(shapes, 6 * facet + 2).xyz - eye, texelFetch(shapes, 6 * facet + 3).xyz - eye);
}

// Its w is the first corner's pixel position along that axis.
vec4 pixel_step(int facet, int axis) {
    return texelFetch(shapes, 6 * facet + 4 + axis);
}

// Whether the quilt holds the facet as seen from behind.
bool is_mirrored(int facet) {
    return texelFetch(shapes, 6 * facet).w != 0;
}
