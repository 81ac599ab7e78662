// Hands each vertex to fan.geom as it is.
layout(location = 0) in vec3 place;
layout(location = 1) in vec2 normal;
layout(location = 2) in vec4 colour;
layout(location = 3) in vec2 coordinates;

out Copied { vec3 place; vec2 normal; vec4 colour; vec2 coordinates; flat int instance; } copied;

void main() {
    copied.place = place;
    copied.normal = normal;
    copied.colour = colour;
    copied.coordinates = coordinates;
    copied.instance = gl_InstanceID;
}
