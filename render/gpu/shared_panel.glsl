// A panel's pixels, out of the intermediate image.
#include "shared_view.glsl"

uniform mat3 rays;  // from a pixel position to the ray through it

vec3 light_at(ivec2 pixel) {
    return light_along(rays * vec3(pixel + 0.5, 1));
}
