// Where one part of a surface shades another, two facets lie on a projector's pixel. It belongs to the nearer.
layout(binding = 15) uniform sampler2D nearest;
flat in vec3 remoteness;  // over the pixels; a difference of 1 is a few pixels' width

float remoteness_here() {
    return dot(remoteness, vec3(floor(gl_FragCoord.xy) + 0.5, 1));
}

bool is_anothers() {
    return abs(remoteness_here() - texelFetch(nearest, ivec2(gl_FragCoord.xy), 0).x) > 1;
}
