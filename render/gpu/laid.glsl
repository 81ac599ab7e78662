// Where each of a projector's pixels is on a picture's card.
layout(binding = 1) uniform sampler2D places;  // in the room, or in the surface's texture
layout(binding = 2) uniform sampler2D fronts;
uniform mat4x3 to_card;

vec3 card_at(ivec2 pixel) {
    return to_card * vec4(texelFetch(places, pixel, 0).xyz, 1);
}

// At the next pixel along `side` or against it, whichever is nearer: the other may lie past the edge of a shadow.
vec3 card_beside(ivec2 pixel, ivec2 side) {
    vec3 here = texelFetch(places, pixel, 0).xyz, step = vec3(0);
    float least = 1e30;
    for (int sense = -1; sense <= 1; sense += 2) {
        ivec2 other = clamp(pixel + sense * side, ivec2(0), textureSize(places, 0) - 1);
        vec3 away = texelFetch(places, other, 0).xyz - here;
        if (other != pixel && dot(away, away) < least) step = away, least = dot(away, away);
    }
    return to_card * vec4(here + step, 1);
}
