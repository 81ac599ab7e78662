// Two eyes' images in one frame. The first has the left or top half, or the even pixels.
layout(binding = 0) uniform sampler2D first_image;
layout(binding = 1) uniform sampler2D second_image;
uniform mat3 first_filter, second_filter;
uniform ivec2 axes;  // 1 along each axis that the frame is halved or alternates on

vec3 either(bool second, ivec2 pixel) {
    pixel = min(pixel, textureSize(first_image, 0) - 1);
    return second ? texelFetch(second_image, pixel, 0).rgb : texelFetch(first_image, pixel, 0).rgb;
}

vec3 light_at(ivec2 pixel) {
#if defined(ANAGLYPH)
    return clamp(first_filter * either(false, pixel), 0, 1) + clamp(second_filter * either(true, pixel), 0, 1);
#elif defined(HALVES)
    ivec2 middle = axes * (textureSize(first_image, 0) / 2);
    bool second = all(greaterThanEqual(pixel, middle));
    ivec2 source = (pixel - int(second) * middle) * (axes + 1);
    return (either(second, source) + either(second, source + axes)) / 2;
#else
    return either((pixel.x * axes.x + pixel.y * axes.y) % 2 == 1, pixel);
#endif
}
