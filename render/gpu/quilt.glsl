// Each sub-pixel from its own tile of a quilt image. View 0 is the bottom-left tile, unless TOP_FIRST.
#include "pattern.glsl"

layout(binding = 0) uniform sampler2D quilt;
uniform uint channels;  // that the fan is cut into
uniform vec2 tiles, inset;
uniform mat3 to_card;
uniform vec3 background;
uniform float gain;

vec3 light_at(ivec2 pixel) {
    vec3 card = to_card * vec3(pixel + 0.5, 1);
    vec2 place = card.xy / card.z;
    vec2 within = clamp(place, inset, 1 - inset);  // so that filtering never reads the next tile
    vec3 view = floor((views_at(pixel, channels) + 0.5) * (tiles.x * tiles.y / channels));
    vec3 row = floor((view + 0.5) / tiles.x);
    vec3 u = (view - row * tiles.x + within.x) / tiles.x;
#ifndef TOP_FIRST
    row = tiles.y - 1 - row;
#endif
    vec3 v = (row + within.y) / tiles.y;
    vec3 light = vec3(textureLod(quilt, vec2(u.r, v.r), 0).r, textureLod(quilt, vec2(u.g, v.g), 0).g,
                      textureLod(quilt, vec2(u.b, v.b), 0).b);
    return card.z > 0 && clamp(place, 0, 1) == place ? gain * light : background;
}
