// Rays of the eye and pixels of a curved screen. SHAPE is the curve's own code; see screens/curve.py.
#ifndef CURVE_GLSL
#define CURVE_GLSL
const float PI = 3.14159265359;
uniform vec2 measures, screen_size;
uniform mat3 curve_axes;
uniform vec3 curve_eye;  // in the curve's own frame
uniform vec3 quadric_a, quadric_b;
uniform float quadric_at_eye, allowed_error;
uniform bool seen_inside;

SHAPE

// Where a unit ray lands: the pixel position, and how squarely it meets the lit side, which is 0 for a miss.
vec3 landing(vec3 ray) {
    ray = curve_axes * ray;
    float a = dot(quadric_a, ray * ray), b = dot(2 * quadric_a * curve_eye + quadric_b, ray), c = quadric_at_eye;
    float root = sqrt(max(b * b - 4 * a * c, 0));
    float range = !seen_inside ? 2 * c / (root - b) : b > 0 ? -2 * c / (root + b) : (root - b) / (2 * a);
    vec3 point = curve_eye + range * ray;
    vec2 uv = coordinates(point);
    float squarely = range > 0 && range < 1e9 ? root / length(2 * quadric_a * point + quadric_b) : 0;
    return vec3(vec2(uv.x, 1 - uv.y) * screen_size, squarely);
}

// A triangle across the seam is drawn twice: as copy 1 past the right edge, and as copy 2 past the left.
vec3 unwrapped(vec3 landed, int copy) {
    landed.x += screen_size.x * (copy == 0 ? 0 : int(landed.x < screen_size.x / 2) - (copy - 1));
    return landed;
}

// Clip x, y and w for a point, moved along its ray onto the screen.
vec3 bent(vec3 offset, int copy) {
    float range = length(offset);
    return range * vec3(2 * unwrapped(landing(offset / range), copy).xy / screen_size - 1, 1);
}

// For each edge, opposite each corner: where its middle lands, and in w how far that is from the straight edge's.
mat3x4 edge_middles(mat3 rays, mat3 landed, int copy) {
    mat3x4 middles;
    for (int edge = 0; edge < 3; edge++) {
        int from = (edge + 1) % 3, to = (edge + 2) % 3;
        vec3 middle = unwrapped(landing(normalize(rays[from] + rays[to])), copy);
        middles[edge] = vec4(middle, distance(middle.xy, (landed[from].xy + landed[to].xy) / 2));
    }
    return middles;
}

// The error falls with the square of the number of pieces. Curvature varies along an edge, so this aims well under.
vec3 pieces_for(vec3 errors) {
    return max(ceil(sqrt(errors / (0.25 * allowed_error))), 1);
}

vec3 pixel_ray(vec2 pixel) {
    vec2 uv = pixel / screen_size;
    return normalize((place(vec2(uv.x, 1 - uv.y)) - curve_eye) * curve_axes);
}
#endif
