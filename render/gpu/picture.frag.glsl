// A picture on its card. Filtering is done here, in linear light: hardware would filter the codes, in too few bits.
layout(binding = 0) uniform sampler2D picture;
uniform vec4 source;  // x, y, width and height of the part that is shown, in the picture's pixels
uniform vec3 background;
uniform float gain;
uniform float aperture;  // of a fisheye
#ifdef LAID
#include "laid.glsl"
#else
in vec3 card;  // (u·w, v·w, w), or for a panorama or a fisheye a direction
#endif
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

vec2 in_source(vec3 place) {
#if defined(PANORAMA)
    return (0.5 + vec2(atan(place.x, -place.z) / 2, -atan(place.y, length(place.xz))) / radians(180)) * source.zw;
#elif defined(FISHEYE)
    float reach = max(length(place.xz), 1e-12);
    return source.zw / 2 + vec2(place.x, -place.z) / reach * atan(reach, place.y) / aperture * min(source.z, source.w);
#else
    return place.xy / place.z * source.zw;
#endif
}

void main() {
#ifdef LAID
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    light = vec4(0, 0, 0, 1);
    if (texelFetch(fronts, pixel, 0).w == 0) return;
    vec3 card = card_at(pixel);
    vec2 centre = in_source(card);
    vec2 along_x = in_source(card_beside(pixel, ivec2(1, 0))) - centre;
    vec2 along_y = in_source(card_beside(pixel, ivec2(0, 1))) - centre;
#else
    vec2 centre = in_source(card), along_x = dFdx(centre), along_y = dFdy(centre);
#endif
#ifdef PANORAMA
    along_x.x -= source.z * round(along_x.x / source.z);  // across the seam
    along_y.x -= source.z * round(along_y.x / source.z);
    vec2 beyond = vec2(source.z, 0);
#else
    vec2 beyond = vec2(0);
#endif
    vec2 footprint = max(sqrt(along_x * along_x + along_y * along_y), 1e-6);
#ifdef SHARP
    centre += 0.02 * footprint;  // so that rounding decides no ties
    bool is_on_card = card.z > 0 && all(greaterThanEqual(centre, vec2(0))) && all(lessThan(centre, source.zw));
    light = vec4(is_on_card ? gain * texel_light(source.xy + centre) : background, 1);
    return;
#endif
#ifdef PANORAMA
    float covered = 1;
#elif defined(FISHEYE)
    float inside = min(source.z, source.w) / 2 - length(centre - source.zw / 2);
    float covered = clamp(inside / min(max(footprint.x, footprint.y), 8) + 0.5, 0, 1);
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
