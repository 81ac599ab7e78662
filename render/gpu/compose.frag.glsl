// One screen's pixels, from its targets to the output's codes in a single pass.
#if defined(INTERLEAVE)
#include "interleave.glsl"
#elif defined(QUILT)
#include "quilt.glsl"
#else
#include "place.glsl"
#endif
#include "mix.glsl"

uniform ivec2 origin;
out vec4 codes;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    codes = vec4(mixed(light_at(pixel - origin), pixel), 1);
}
