// A lens's Pattern (see lens.py) in units of 2^-32. Integers wrap as phases do, and stay exact across an 8K panel.
uniform uvec2 pattern_steps;
#ifdef CELLS
uniform uvec3 pattern_offsets[8];
#else
uniform uvec3 pattern_offsets[1];
#endif

uvec3 fan_positions(ivec2 pixel) {
#ifdef CELLS
    uvec3 offsets = pattern_offsets[(pixel.y & 3) * 2 + (pixel.x & 1)];
#else
    uvec3 offsets = pattern_offsets[0];
#endif
    return offsets + pattern_steps.x * uint(pixel.x) + pattern_steps.y * uint(pixel.y);
}

vec3 views_at(ivec2 pixel, uint views) {
    return vec3(ivec3((fan_positions(pixel) >> 10) * views >> 22));
}
