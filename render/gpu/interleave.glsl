// Each sub-pixel from its own view: three fetches, however many views there are.
#include "pattern.glsl"

layout(binding = 0) uniform sampler2DArray targets;
uniform uint views;
uniform vec2 size;

vec3 light_at(ivec2 pixel) {
    vec2 place = (pixel + 0.5) / size;
    vec3 view = views_at(pixel, views);
    return vec3(textureLod(targets, vec3(place, view.r), 0).r, textureLod(targets, vec3(place, view.g), 0).g,
                textureLod(targets, vec3(place, view.b), 0).b);
}
