// A screen's facets, each on its own pixels.
layout(location = 0) in vec3 place;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 pixel;
uniform vec2 size;

uniform vec3 eye;
#ifdef COMPENSATED
out vec3 to_eye;
flat out vec3 front;
#endif
#ifdef TOUCHED
layout(binding = 2) uniform usamplerBuffer touched;
#endif
#ifdef CARD
uniform mat4x3 to_card;
out vec3 card;
#endif

void main() {
    gl_Position = vec4(2 * pixel / size - 1, 0, 1);
#ifdef FACING
    if (dot(normal, eye - place) <= 0) gl_Position.z = -2;
#endif
#ifdef TOUCHED
    if (texelFetch(touched, gl_VertexID / 6).x == 0) gl_Position.z = -2;
#endif
#ifdef COMPENSATED
    to_eye = eye - place;
    front = normal;
#endif
#ifdef CARD
    card = to_card * vec4(place, 1);
#endif
}
