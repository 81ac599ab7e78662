// One screen's pixels, from its targets to the output's codes in a single pass.
#include LIGHT_SOURCE
#include "mix.glsl"

uniform ivec2 origin;
out vec4 result;

#ifdef COMPENSATED
uniform float falloff, least_cosine;
in vec3 to_eye;
flat in vec3 front;
#endif

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec3 light = light_at(pixel - origin);
#ifdef COMPENSATED
    // A panel cannot get brighter at an angle, so it is dimmed where it is seen more squarely.
    light *= pow(least_cosine / max(dot(front, normalize(to_eye)), least_cosine), falloff);
#endif
#if defined(UNMIXED) || defined(GIVES_CODES)
    result = vec4(light, 1);
#else
    result = vec4(mixed(light, pixel), 1);
#endif
}
