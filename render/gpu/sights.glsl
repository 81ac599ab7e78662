// How the eye sees through each facet this frame. Both matrices act on (point - eye).
layout(binding = 8) uniform samplerBuffer sights;

// matrix * offset: how far inside each of the four planes through the eye and an edge.
mat3x4 facet_edges(int facet) {
    return mat3x4(texelFetch(sights, 6 * facet), texelFetch(sights, 6 * facet + 1), texelFetch(sights, 6 * facet + 2));
}

// offset * matrix: clip x, y and w.
mat3 facet_projection(int facet) {
    return mat3(texelFetch(sights, 6 * facet + 3).xyz, texelFetch(sights, 6 * facet + 4).xyz,
                texelFetch(sights, 6 * facet + 5).xyz);
}
