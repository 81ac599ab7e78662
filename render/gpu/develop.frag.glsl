// A picture's samples to linear light; see tone.py.
layout(binding = 0) uniform sampler2D samples;
layout(binding = 1) uniform sampler2D lookup;  // 256 wide, read as one row
uniform float top, origin, scale, last_entry, gamma, peak;
out vec4 result;

const mat3 FROM_BT2020 = mat3(1.660491, -0.124550, -0.018151, -0.587641, 1.132900, -0.100579,
                              -0.072850, -0.008350, 1.118730);

float looked_up(float place) {
    int entry = int(clamp(place + 0.5, 0, last_entry));
    return texelFetch(lookup, ivec2(entry & 255, entry >> 8), 0).x;
}

vec3 windowed(vec3 value) {
#ifdef WHOLE
    value = round(value * top);
#endif
    vec3 place = (value - origin) * scale;
#if defined(LOOKUP)
    return vec3(looked_up(place.r), looked_up(place.g), looked_up(place.b));
#elif defined(SIGMOID)
    return 1 / (1 + exp(clamp(2 - 4 * place, -40, 40)));
#else
    return clamp(place, 0, 1);
#endif
}

vec3 power(vec3 base, float exponent) {
    return mix(vec3(0), pow(base, vec3(exponent)), greaterThan(base, vec3(0)));
}

// PQ and HLG are as in ITU-R BT.2100, the latter for a display of 1000 cd/m².
vec3 light_of(vec3 signal) {
#if defined(PQ)
    vec3 root = power(signal, 1 / 78.84375);
    return 10000 / peak * power((root - 0.8359375) / (18.8515625 - 18.6875 * root), 1 / 0.1593017578125);
#elif defined(HLG)
    vec3 upper = (exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
    vec3 scene = mix(upper, signal * signal / 3, lessThanEqual(signal, vec3(0.5)));
    return scene * power(vec3(dot(scene, vec3(0.2627, 0.6780, 0.0593))), 0.2);
#elif defined(SRGB)
    return mix(pow((signal + 0.055) / 1.055, vec3(2.4)), signal / 12.92, lessThanEqual(signal, vec3(0.04045)));
#else
    return power(signal, gamma);
#endif
}

void main() {
    vec3 signal = windowed(texelFetch(samples, ivec2(gl_FragCoord.xy), 0).rgb);
#ifdef INVERTED
    signal = 1 - signal;
#endif
    vec3 light = light_of(signal);
#ifdef WIDE_GAMUT
    light = max(FROM_BT2020 * light, 0);
#endif
    result = vec4(light, 1);
}
