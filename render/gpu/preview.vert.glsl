layout(location = 0) in vec3 place;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 pixel;
uniform vec3 eye;
uniform mat3 camera;
uniform float near;

out vec3 from_eye;
flat out vec3 front;
out vec2 position;
centroid out vec2 covered;

void main() {
    from_eye = place - eye;
    front = normal;
    covered = position = pixel;
    vec3 clip = camera * from_eye;
    gl_Position = vec4(clip.xy, near, clip.z);
}
