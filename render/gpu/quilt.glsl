// The views of a quilt image. View 0 is the bottom-left tile, unless TOP_FIRST.
layout(binding = 0) uniform sampler2D quilt;
const vec2 tiles = vec2(COLUMNS, ROWS);
uniform vec2 texels, inset;
uniform mat3 to_card;
uniform vec3 background;
uniform float gain, focus;
#ifdef STEREO_MASK
uniform uint stereo_mask[4];  // two bits a channel: the left image, the right, or black
#endif

vec2 place;

// Where nothing changes a texel's light, decoding and encoding it would only give back its code.
#if defined(HAS_CODES) && defined(FILLED_SIZE) && defined(NEAREST) && defined(PLAIN_SRGB) && TOP_CODE == 255
#if !(defined(GAIN) || defined(BLEND) || defined(CROSSTALK) || defined(EDGE_FADE) || defined(COMPENSATED))
#define GIVES_CODES
layout(binding = 1) uniform sampler2D codes;
#endif
#endif

vec3 fetch(vec2 at) {
#if defined(GIVES_CODES)
    return texelFetch(codes, ivec2(at * texels), 0).rgb;
#elif defined(NEAREST)
    return texelFetch(quilt, ivec2(at * texels), 0).rgb;
#else
    return textureLod(quilt, at, 0).rgb;
#endif
}

vec3 from_views(ivec2 pixel, vec3 channel) {
#ifdef STEREO_MASK
    uvec3 slot = uvec3(channel);
    uvec3 words = uvec3(stereo_mask[slot.r >> 4], stereo_mask[slot.g >> 4], stereo_mask[slot.b >> 4]);
    vec3 chosen = vec3(words >> 2u * (slot & 15u) & 3u), view = min(chosen, 1), lit = step(chosen, vec3(1.5));
#else
    vec3 view = VIEWS == CHANNELS ? channel : floor((channel + 0.5) * (float(VIEWS) / CHANNELS)), lit = vec3(1);
#endif
    // The inset keeps filtering from reading the next tile.
#ifdef FOCUS
    vec3 across = clamp(place.x + focus * ((2 * view + 1) / VIEWS - 1), inset.x, 1 - inset.x);
#else
    float across = clamp(place.x, inset.x, 1 - inset.x);
#endif
    vec3 row = floor((view + 0.5) / tiles.x);
    vec3 u = (view - row * tiles.x + across) / tiles.x;
#ifndef TOP_FIRST
    row = tiles.y - 1 - row;
#endif
    vec3 v = (row + clamp(place.y, inset.y, 1 - inset.y)) / tiles.y;
#ifdef GAIN
    lit *= gain;
#endif
    return lit * vec3(fetch(vec2(u.r, v.r)).r, fetch(vec2(u.g, v.g)).g, fetch(vec2(u.b, v.b)).b);
}

#include "weave.glsl"

vec3 light_at(ivec2 pixel) {
#ifdef FILLED_SIZE
    place = (pixel + 0.5) / FILLED_SIZE;
    return woven(pixel);
#else
    vec3 card = to_card * vec3(pixel + 0.5, 1);
    place = card.xy / max(card.z, 1e-30);
    vec3 light = woven(pixel);
    return card.z > 0 && clamp(place, 0, 1) == place ? light : background;
#endif
}
