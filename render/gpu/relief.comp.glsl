// Lifts a grid off an RGB-D picture's card by its depth, along the rays to the viewer's rest position.
// From there it looks just like the flat picture.
#include "items.glsl"

layout(binding = 0) uniform sampler2D picture;
layout(binding = 0, rgba32ui) writeonly restrict uniform uimageBuffer posed;
uniform ivec2 cells;
uniform mat3 card;  // from (u, v, 1) to the room
uniform vec3 viewer;
uniform float lift;  // from black to white, as a share of the way to the viewer

void work(int vertex) {
    vec2 place = vec2(vertex % (cells.x + 1), vertex / (cells.x + 1)) / cells;
    vec2 inset = 0.5 / textureSize(picture, 0);
    float light = textureLod(picture, clamp(vec2(0.5 + place.x / 2, place.y), inset + vec2(0.5, 0), 1 - inset), 0).g;
    float depth = light > 0.0031308 ? 1.055 * pow(light, 1 / 2.4) - 0.055 : 12.92 * light;  // the code is what is meant
    vec3 point = mix(card * vec3(place, 1), viewer, min((depth - 0.5) * lift, 0.9));
    imageStore(posed, vertex, uvec4(floatBitsToUint(point), 0));
}
