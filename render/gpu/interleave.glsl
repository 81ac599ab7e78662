// A scene's views, from the layers of one texture.
layout(binding = 0) uniform sampler2DArray targets;
uniform vec2 size;

vec3 from_views(ivec2 pixel, vec3 view) {
    vec2 place = (pixel + 0.5) / size;
    return vec3(textureLod(targets, vec3(place, view.r), 0).r, textureLod(targets, vec3(place, view.g), 0).g,
                textureLod(targets, vec3(place, view.b), 0).b);
}

#include "weave.glsl"

vec3 light_at(ivec2 pixel) {
    return woven(pixel);
}
