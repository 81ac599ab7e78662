layout(location = 0) in vec3 place;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 pixel;
layout(location = 3) in vec4 box;
uniform vec3 eye;
uniform mat3 camera;
uniform float near;

out vec3 from_eye;
flat out vec3 front;
out vec2 position;
flat out vec4 facet_box;

void main() {
    from_eye = place - eye;
    front = normal;
    position = pixel;
    facet_box = box;
    vec3 clip = camera * from_eye;
    gl_Position = vec4(clip.xy, near, clip.z);
}
