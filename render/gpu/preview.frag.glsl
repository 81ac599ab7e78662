// A facet of the physical display, lit by the very codes that are sent to it.
#include "pattern.glsl"

layout(binding = 0) uniform sampler2D codes;
layout(binding = 1) uniform sampler2D mask;
uniform vec4 region;
uniform float gamma;  // 0 for sRGB

in vec3 from_eye;
flat in vec3 front;
in vec2 position;
out vec4 light;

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
    vec3 curve = pow(gamma > 0 ? code : (code + 0.055) / 1.055, vec3(gamma > 0 ? gamma : 2.4));
    return on_facet * vec4(gamma > 0 ? curve : mix(curve, code / 12.92, lessThanEqual(code, vec3(0.04045))), 1);
}

#ifdef LENS
uniform float views;

vec3 misses(ivec2 pixel) {
    return vec3(ivec3(fan_positions(pixel))) / 4294967296.0;
}

// A lens spreads the sub-pixels on the eye's line of sight over its whole width. They lie along its slanted axis.
vec3 emitted() {
    ivec2 pixel = ivec2(position);
    float per_column = float(int(pattern_steps.x)) / 4294967296.0;
    vec3 sum = vec3(0), weights = vec3(0);
    for (int rows = -3; rows <= 3; rows++) {
        ivec3 columns = ivec3(clamp(round(-misses(pixel + ivec2(0, rows)) / per_column), -64, 64));
        for (int channel = 0; channel < 3; channel++) {
            ivec2 source = clamp(pixel + ivec2(columns[channel], rows), ivec2(0), ivec2(region.zw) - 1);
            float miss = misses(source)[channel] * views / 0.6;
            float blur = 1 + miss * miss * miss * miss;
            float weight = (4 - abs(rows)) / (blur * blur);
            sum[channel] += weight * light_at(source + 0.5)[channel];
            weights[channel] += weight;
        }
    }
    return sum / weights;
}
#else
vec3 emitted() {
    vec2 along_x = dFdx(position) / 4, along_y = dFdy(position) / 4;
#ifndef PANEL
    along_x /= max(1, 2 * length(along_x));  // farther out lie other facets
    along_y /= max(1, 2 * length(along_y));
#endif
    vec4 sum = light_at(position + along_x + along_y) + light_at(position + along_x - along_y)
             + light_at(position - along_x + along_y) + light_at(position - along_x - along_y);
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
