uniform vec3 colour;
out vec4 light;

void main() {
    light = vec4(colour, 1);
}
