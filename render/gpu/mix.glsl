// Linear light to the panel's codes; see intensity.py.
#ifndef UNMIXED
layout(binding = 14) uniform sampler2D levels;  // 256×256, read as one row; or three of those, one below the other
layout(binding = 15) uniform sampler2D thresholds;
uniform int frame;

float level_of(int index) {
    return texelFetch(levels, ivec2(index & 255, index >> 8), 0).x;
}

vec3 mixed(vec3 light, ivec2 pixel) {
    ivec3 index = ivec3(sqrt(clamp(light, 0, 1)) * 65535 + 0.5);
#ifdef LEVELS_BY_CHANNEL
    index += ivec3(0, 1, 2) << 16;
#endif
    vec3 level = vec3(level_of(index.r), level_of(index.g), level_of(index.b));
#ifdef TILE
    ivec2 in_tile = pixel - TILE * ivec2((pixel + 0.5) / TILE);
    float threshold = texelFetch(thresholds, in_tile + ivec2(0, frame * TILE), 0).x;
#else
    float threshold = 0.5;
#endif
    return floor(level + threshold) / TOP_CODE;
}
#endif
