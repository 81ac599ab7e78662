// A picture on its card. Filtering is done here, in linear light: hardware would filter the codes, in too few bits.
layout(binding = 0) uniform sampler2D picture;
uniform vec4 source;  // x, y, width and height of the part that is shown, in the picture's pixels
uniform vec3 background;
uniform float gain;
in vec3 card;  // (u·w, v·w, w), or for a panorama a direction
out vec4 light;

const float MOST_TAPS = 24;  // along an axis; a pixel that covers more takes an even spread of them

vec3 texel_light(vec2 texel) {
#ifdef PANORAMA
    texel.x = source.x + mod(texel.x + 0.5 - source.x, source.z);
#endif
    vec3 value = texelFetch(picture, ivec2(texel), 0).rgb;
#ifdef DECODED
    return value;
#else
    return mix(pow((value + 0.055) / 1.055, vec3(2.4)), value / 12.92, lessThanEqual(value, vec3(0.04045)));
#endif
}

// Rounding errors must not leak a neighbour into a picture that is shown pixel for pixel.
vec2 snapped(vec2 value, vec2 tolerance) {
    return mix(value, round(value), lessThan(abs(value - round(value)), tolerance));
}

void main() {
#ifdef PANORAMA
    vec2 centre = (0.5 + vec2(atan(card.x, -card.z) / 2, -atan(card.y, length(card.xz))) / radians(180)) * source.zw;
    vec2 along_x = dFdx(centre), along_y = dFdy(centre);
    along_x.x -= source.z * round(along_x.x / source.z);  // across the seam
    along_y.x -= source.z * round(along_y.x / source.z);
    vec2 beyond = vec2(source.z, 0);
#else
    vec2 centre = card.xy / card.z * source.zw;
    vec2 along_x = dFdx(centre), along_y = dFdy(centre), beyond = vec2(0);
#endif
    vec2 footprint = max(sqrt(along_x * along_x + along_y * along_y), 1e-6);
#ifdef PANORAMA
    float covered = 1;
#else
    vec2 on_card = snapped(clamp(min(centre, source.zw - centre) / footprint + 0.5, 0, 1), vec2(0.02));
    float covered = card.z > 0 ? on_card.x * on_card.y : 0;
#endif
    light = vec4(background, 1);
    if (!(covered > 0)) return;

    // The mean over the pixel's area. A box of one texel at least makes that bilinear where the picture is enlarged.
    vec2 reach = max(footprint, 1) / 2, tolerance = 0.02 * min(footprint, 1);
    vec2 low = snapped(source.xy + clamp(centre - reach, -beyond, source.zw + beyond - 0.5), tolerance);
    vec2 high = snapped(source.xy + clamp(centre + reach, 0.5 - beyond, source.zw + beyond), tolerance);
    vec2 stride = ceil((high - low) / MOST_TAPS);
    vec4 sum = vec4(0);
    for (float y = floor(low.y); y < high.y; y += stride.y) {
        for (float x = floor(low.x); x < high.x; x += stride.x) {
            vec2 share = min(vec2(x, y) + stride, high) - max(vec2(x, y), low);
            sum += share.x * share.y * vec4(texel_light(vec2(x, y)), 1);
        }
    }
    light.rgb = mix(background, gain * sum.rgb / sum.a, covered);
}
