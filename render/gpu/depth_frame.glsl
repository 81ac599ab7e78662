// Colour in the left half, disparity in the right, and the header in the top row: see screens/wowvx.py.
#ifdef INNER_SOURCE
#define light_at inner_light_at
#include INNER_SOURCE
#undef light_at
#endif
#if defined(DEPTH) && defined(SAMPLES)
layout(binding = 8) uniform sampler2DMS depth;
#elif defined(DEPTH)
layout(binding = 8) uniform sampler2D depth;
#endif
uniform int half_width;
uniform float depth_gain, screen_depth;
uniform uvec3 header;

vec3 light_of(vec3 code) {
    return mix(pow((code / 255 + 0.055) / 1.055, vec3(2.4)), code / 255 / 12.92, lessThanEqual(code, vec3(10)));
}

// Depth is reversed, so the largest sample is the nearest, and 0 is the background.
float disparity_code(ivec2 pixel) {
#ifdef DEPTH
    float nearest = texelFetch(depth, pixel, 0).x;
#ifdef SAMPLES
    for (int index = 1; index < SAMPLES; index++) nearest = max(nearest, texelFetch(depth, pixel, index).x);
#endif
    return clamp(floor(128 + depth_gain * (1 - nearest / screen_depth)), 0, 255);
#else
    return 128.0;
#endif
}

vec3 light_at(ivec2 pixel) {
    bool is_colour = pixel.x < half_width;
    ivec2 inner = ivec2(is_colour ? pixel.x : pixel.x - half_width, pixel.y / 2);
    vec3 light = is_colour ? vec3(0) : light_of(vec3(disparity_code(inner)));
#ifdef INNER_SOURCE
    if (is_colour) light = inner_light_at(inner);
#endif
#ifdef BLACK_ROWS
    if (pixel.y % 2 == 1) light = vec3(0);
#endif
    if (pixel.y == 0 && pixel.x < 160 && pixel.x % 2 == 0) {
        uint bit = uint(pixel.x) / 2u;
        light.b = float(header[bit >> 5] >> 31u - (bit & 31u) & 1u);
    }
    return light;
}
