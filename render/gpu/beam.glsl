// A projector's pixels: the picture, from the intermediate image or a target of its own, and then its blend.
#include "shared_view.glsl"

#ifdef OWN_TARGET
#define light_at own_light
#include "place.glsl"
#undef light_at
#endif

layout(binding = 2) uniform sampler2D places;  // x, y, z and the weight
layout(binding = 3) uniform sampler2D fronts;
layout(binding = 4) uniform sampler2D tints;
layout(binding = 5) uniform sampler2D lifts;
uniform vec3 eye, channel_gains;
uniform mat3 colour;

vec3 light_at(ivec2 pixel) {
    vec4 place = texelFetch(places, pixel, 0);
#ifdef OWN_TARGET
    vec3 light = own_light(pixel);
#ifdef EDGE_GAINS
    light = background + (light - background) * texelFetch(gains, pixel, 0).x;  // samples on no facet are background
#endif
#else
    vec3 light = light_along(place.xyz - eye);
#endif
#ifdef COLOUR
    light = colour * light;
#endif
    light = clamp(light, 0, 1) * channel_gains * place.w;
#ifdef FACING
    if (dot(2 * texelFetch(fronts, pixel, 0).xyz - 1, eye - place.xyz) <= 0) light = vec3(0);
#endif
#ifdef TINT
    light *= texelFetch(tints, pixel, 0).rgb;
#endif
#ifdef LIFT
    light += texelFetch(lifts, pixel, 0).rgb;
#endif
    return light;
}
