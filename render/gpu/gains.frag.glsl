// A pixel belongs to the facet that its centre is on. At an edge only some of its samples are, so they count for more.
layout(binding = 0) uniform sampler2DMS covered;
out vec4 gain;

void main() {
    float samples = 0;
    for (int index = 0; index < SAMPLES; index++) samples += texelFetch(covered, ivec2(gl_FragCoord.xy), index).x;
    gain = vec4(SAMPLES / max(samples, 1));
}
