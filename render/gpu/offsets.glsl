// A prefix sum of counts by triangle. The sorter's has each list's pairs, then the candidates; the culler's, each lens.
layout(binding = 12) uniform usamplerBuffer offsets;

uint offset_at(int index) {
    return texelFetch(offsets, index).x;
}

// The last index from `low` to `high` whose offset is at most `most`, or else `low`.
int last_within(int low, int high, uint most) {
    while (low < high) {
        int middle = high - (high - low) / 2;
        if (offset_at(middle) <= most) low = middle;
        else high = middle - 1;
    }
    return low;
}
