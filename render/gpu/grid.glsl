// Lists of facets by where they lie in the viewer's image; see grid.py. A list is a count, then that many facets.
layout(binding = 11) uniform usamplerBuffer lists;
uniform ivec3 sides, starts, capacities;  // of the three levels, coarsest first

int list_start(int level, int window, ivec2 cell) {
    return starts[level] + ((window * sides[level] + cell.y) * sides[level] + cell.x) * (capacities[level] + 1);
}

int list_item(int index) {
    return int(texelFetch(lists, index).x);
}

// Where the finest usable list starts. A list that overflowed is passed over, and the root, at 0, holds every facet.
int finest_list(int finest, int window, vec2 low) {
    for (int level = finest; level >= 0; level--) {
        int start = list_start(level, window, min(ivec2(low * sides[level]), sides[level] - 1));
        if (list_item(start) <= capacities[level]) return start;
    }
    return 0;
}
