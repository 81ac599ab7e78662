// An output's own cell of a picture, pixel for pixel.
layout(binding = 0) uniform sampler2D picture;
uniform ivec4 cell;

vec3 light_at(ivec2 pixel) {
    if (any(greaterThanEqual(pixel, cell.zw))) return vec3(0);
    vec3 value = texelFetch(picture, cell.xy + pixel, 0).rgb;
#ifdef DECODED
    return value;
#else
    return mix(pow((value + 0.055) / 1.055, vec3(2.4)), value / 12.92, lessThanEqual(value, vec3(0.04045)));
#endif
}
