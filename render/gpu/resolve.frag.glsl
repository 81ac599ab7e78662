// The mean of each pixel's samples.
#include "place.glsl"

out vec4 light;

void main() {
    light = vec4(light_at(ivec2(gl_FragCoord.xy)), 1);
}
