// Linear light to the panel's codes; see intensity.py.
#ifndef UNMIXED
layout(binding = 14) uniform sampler2D levels;  // 256×256, read as one row; or three of those, one below the other
layout(binding = 15) uniform sampler2D thresholds;
uniform int frame;

float level_of(int index) {
    return texelFetch(levels, ivec2(index & 255, index >> 8), 0).x;
}

vec3 mixed(vec3 light, ivec2 pixel) {
    light = clamp(light, 0, 1);
#ifdef PLAIN_SRGB
    // With nothing to mix, the formula is quicker than three fetches.
    vec3 curve = 1.055 * pow(max(light, 0.003), vec3(1 / 2.4)) - 0.055;
    vec3 level = TOP_CODE * mix(curve, 12.92 * light, lessThan(light, vec3(0.0031308)));
#else
    ivec3 index = ivec3(sqrt(light) * 65535 + 0.5);
#ifdef LEVELS_BY_CHANNEL
    index += ivec3(0, 1, 2) << 16;
#endif
    vec3 level = vec3(level_of(index.r), level_of(index.g), level_of(index.b));
#endif
#ifdef TILE
    ivec2 in_tile = pixel - TILE * ivec2((pixel + 0.5) / TILE);
    float threshold = texelFetch(thresholds, in_tile + ivec2(0, frame * TILE), 0).x;
#else
    float threshold = 0.5;
#endif
    return floor(level + threshold) / TOP_CODE;
}
#endif
