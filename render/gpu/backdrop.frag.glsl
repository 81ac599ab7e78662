// The dim room behind the display in a preview.
uniform vec2 size;
out vec4 light;

void main() {
    vec2 place = gl_FragCoord.xy / size - vec2(0.5, 0.62);
    light = vec4(mix(vec3(0.05, 0.056, 0.07), vec3(0.012, 0.014, 0.019), smoothstep(0, 0.8, length(place))), 1);
}
