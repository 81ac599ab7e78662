// A surface in a dim room, or the light that one projector adds to it, from the very codes that are sent.
in vec3 point;
flat in vec3 front;
in vec2 position;
out vec4 light;

#ifdef LIT
layout(binding = 0) uniform sampler2D codes;
layout(binding = 1) uniform sampler2D places;
layout(binding = 2) uniform sampler2D brightness;
layout(binding = 7) uniform sampler2D response;  // the light of each code
uniform vec4 region;
uniform float black, slack;

const float WHITE = 0.922;  // of the picture's own, so that an overlap which is too bright shows

// In alpha: whether that pixel lands here, and not on something in the way.
vec4 light_of(ivec2 pixel) {
    pixel = clamp(pixel, ivec2(0), ivec2(region.zw) - 1);
    ivec3 code = ivec3(texelFetch(codes, ivec2(region.xy) + pixel, 0).rgb * (textureSize(response, 0).x - 1) + 0.5);
    vec3 signal = vec3(texelFetch(response, ivec2(code.r, 0), 0).r, texelFetch(response, ivec2(code.g, 0), 0).g,
                       texelFetch(response, ivec2(code.b, 0), 0).b);
    vec3 given = mix(vec3(black), vec3(1), signal), landed = texelFetch(places, pixel, 0).xyz;
#ifdef EVEN
    given *= texelFetch(brightness, pixel, 0).x;
#endif
    return vec4(given, 1) * float(landed != vec3(0) && abs(dot(landed - point, front)) < slack);
}

void main() {
    vec2 share = fract(position - 0.5);
    ivec2 first = ivec2(floor(position - 0.5));
    vec4 sum = mix(mix(light_of(first), light_of(first + ivec2(1, 0)), share.x),
                   mix(light_of(first + ivec2(0, 1)), light_of(first + 1), share.x), share.y);
    bool is_lit = clamp(position, vec2(0), region.zw) == position && sum.a > 0.25;
    light = vec4(is_lit ? WHITE * sum.rgb / sum.a : vec3(0), 1);
}
#else
void main() {
    light = vec4(vec3(0.9, 0.95, 1) * (0.0095 + 0.0025 * dot(front, vec3(-0.5, 0.75, 0.43))), 1);
}
#endif
