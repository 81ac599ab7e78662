layout(location = 0) in vec3 place;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 pixel;
uniform vec3 eye;
uniform mat3 camera;
uniform float near;

out vec3 point;
flat out vec3 front;
out vec2 position;

void main() {
    point = place;
    front = normal;
    position = pixel;
    vec3 clip = camera * (place - eye);
    gl_Position = dot(normal, eye - place) > 0 ? vec4(clip.xy, near, clip.z) : vec4(0, 0, -1, 1);
}
