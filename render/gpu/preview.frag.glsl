// A facet of the physical display, lit by the very codes that are sent to it.
layout(binding = 0) uniform sampler2D codes;
layout(binding = 1) uniform sampler2D mask;
uniform vec4 region;
layout(binding = 7) uniform sampler2D response;  // the light of each code

in vec3 from_eye;
flat in vec3 front;
in vec2 position;
flat in vec4 facet_box;
out vec4 light;

vec3 light_of(vec3 code) {
    ivec3 index = ivec3(code * (textureSize(response, 0).x - 1) + 0.5);
    return vec3(texelFetch(response, ivec2(index.r, 0), 0).r, texelFetch(response, ivec2(index.g, 0), 0).g,
                texelFetch(response, ivec2(index.b, 0), 0).b);
}

// In alpha: how much of it is on a facet.
vec4 light_at(vec2 place) {
    place = clamp(place, vec2(0.5), region.zw - 0.5);
    vec3 code = textureLod(codes, (region.xy + place) / textureSize(codes, 0), 0).rgb;
#ifdef PANEL
    float on_facet = 1;
#else
    float on_facet = max(textureLod(mask, place / region.zw, 0).x, 1e-3);
    code = min(code / on_facet, 1);
#endif
    return on_facet * vec4(light_of(code), 1);
}

#ifdef LENS
#include "through_lens.glsl"
#elif defined(DEPTH_FRAME)
vec3 emitted() {
    return light_at(vec2(position.x / 2, 2 * max(floor(position.y / 2), 1) + 0.5)).rgb;
}
#else
vec3 emitted() {
    vec2 along_x = dFdx(position) / 4, along_y = dFdy(position) / 4, place = position;
#ifndef PANEL
    place = clamp(place, facet_box.xy, facet_box.zw);  // multisampling extrapolates past a facet's edge
    along_x /= max(1, 2 * length(along_x));  // farther out lie other facets
    along_y /= max(1, 2 * length(along_y));
#endif
    vec4 sum = light_at(place + along_x + along_y) + light_at(place + along_x - along_y)
             + light_at(place - along_x + along_y) + light_at(place - along_x - along_y);
    return sum.rgb / sum.a;
}
#endif

void main() {
    vec3 ray = normalize(from_eye), mirrored = reflect(ray, front);
    float facing = -dot(ray, front);
    // Glass mirrors a little of the room, which is all that shows the shape of a screen that is black.
    float room = 0.25 + 0.75 * smoothstep(-0.6, 1, dot(mirrored, vec3(-0.4, 0.85, 0.3)));
    vec3 sheen = vec3(0.8, 0.9, 1) * room * (0.004 + 0.09 * pow(1 - min(abs(facing), 0.999), 3));
    vec3 shown = emitted();
    light = vec4(facing > 0 ? shown + sheen : 0.015 + sheen, 1);
#ifdef PANEL
    vec2 border = min(position, region.zw - position) / fwidth(position);
    light.rgb = mix(vec3(0.2, 0.25, 0.3), light.rgb, clamp(min(border.x, border.y) - 0.7, 0, 1));
#endif
}
