// A projector's facets, each on its own pixels.
layout(location = 2) in vec2 pixel;
layout(binding = 14) uniform samplerBuffer remotenesses;
uniform vec2 size;
flat out vec3 remoteness;

void main() {
    gl_Position = vec4(2 * pixel / size - 1, 0, 1);
#ifdef SHADOWED
    remoteness = texelFetch(remotenesses, gl_VertexID / 6).xyz;
#else
    remoteness = vec3(0);
#endif
}
