// A target of the screen's own size, pixel for pixel.
#ifdef SAMPLES
layout(binding = 0) uniform sampler2DMS target;
#else
layout(binding = 0) uniform sampler2D target;
#endif
layout(binding = 1) uniform sampler2D gains;

vec3 light_at(ivec2 pixel) {
    vec3 light = texelFetch(target, pixel, 0).rgb;
#ifdef SAMPLES
    for (int index = 1; index < SAMPLES; index++) light += texelFetch(target, pixel, index).rgb;
    light /= SAMPLES;
#endif
#ifdef GAINS
    light *= texelFetch(gains, pixel, 0).x;
#endif
    return light;
}
