// A lens's Pattern (see lens.py) in units of 2^-32. Integers wrap as phases do, and stay exact across an 8K panel.
uniform uvec2 pattern_steps;
uniform uvec3 pattern_offsets[CELL_ROWS * CELL_COLUMNS];

uvec3 fan_positions(ivec2 pixel) {
#if CELL_ROWS * CELL_COLUMNS > 1
    uvec3 offsets = pattern_offsets[uint(pixel.y) % CELL_ROWS * CELL_COLUMNS + uint(pixel.x) % CELL_COLUMNS];
#else
    uvec3 offsets = pattern_offsets[0];
#endif
    return offsets + pattern_steps.x * uint(pixel.x) + pattern_steps.y * uint(pixel.y);
}
