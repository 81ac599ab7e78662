// Normals travel as a point on an unfolded octahedron, so a posed vertex is one 16-byte fetch.
vec2 folded(vec2 point) {
    return (1 - abs(point.yx)) * mix(vec2(-1), vec2(1), greaterThanEqual(point, vec2(0)));
}

uint pack_normal(vec3 normal) {
    normal /= max(abs(normal.x) + abs(normal.y) + abs(normal.z), 1e-30);
    return packSnorm2x16(normal.z >= 0 ? normal.xy : folded(normal.xy));
}

vec3 unpack_normal(vec2 point) {
    float z = 1 - abs(point.x) - abs(point.y);
    return normalize(vec3(z >= 0 ? point : folded(point), z));
}
