// What an eye sees through a lens, which spreads the sub-pixels on its line of sight over its whole width.
#include "pattern.glsl"

uniform float view_width;  // in fans
uniform ivec2 across;  // the axis of the pixels that crosses the lenses

vec3 misses(ivec2 pixel) {
    return vec3(ivec3(fan_positions(pixel))) / 4294967296.0;
}

vec3 emitted() {
    float per_step = float(int(pattern_steps[across.y])) / 4294967296.0;
    vec3 sum = vec3(0), weights = vec3(0);
    for (int along = -3; along <= 3; along++) {
        ivec2 pixel = ivec2(position) + along * across.yx;
        ivec3 steps = ivec3(clamp(round(-misses(pixel) * per_step / max(per_step * per_step, 1e-6)), -64, 64));
        for (int channel = 0; channel < 3; channel++) {
            ivec2 source = clamp(pixel + steps[channel] * across, ivec2(0), ivec2(region.zw) - 1);
            float miss = misses(source)[channel] / (0.6 * view_width);
            float blur = 1 + miss * miss * miss * miss;
            float weight = (4 - abs(along)) / (blur * blur);
            sum[channel] += weight * light_at(source + 0.5)[channel];
            weights[channel] += weight;
        }
    }
    return sum / weights;
}
