// How a triangle gets onto a curved screen. These are the numbers of the sorter's lists.
#include "curve.glsl"

const int MOVED = 0, SPLIT = 1, FACETED = 2;
const float LEAST_SQUARELY = 0.25;  // nearer to the silhouette, bending changes too fast to estimate
const float MOVED_PIXELS = 16;  // beyond this, depth that is interpolated from the corners strays

// Facets and bending put an edge in slightly different places. So that no crack shows between the two, a faceted triangle
// also has slivers of itself bent: two along each edge, in two copies for the seam. They follow the copies' numbers.
const int FIRST_SLIVER = 3, SLIVERS = 12;

struct Bending {
    int way;
    bool crosses_seam, may_border_bent;
    vec3 pieces;
};

// A `leeway` above 1 bends triangles that are a little less gentle.
Bending bending(mat3 corners, float leeway) {
    mat3 rays = mat3(normalize(corners[0]), normalize(corners[1]), normalize(corners[2]));
    mat3 landed = mat3(landing(rays[0]), landing(rays[1]), landing(rays[2]));
    bool crosses_seam = false;
#ifdef WRAPS
    vec3 across = transpose(landed)[0];
    crosses_seam = any(greaterThan(abs(across - across.yzx), vec3(screen_size.x / 2)));
    for (int corner = 0; corner < 3; corner++) landed[corner] = unwrapped(landed[corner], int(crosses_seam));
#endif
    mat4x3 middles = transpose(edge_middles(rays, landed, int(crosses_seam)));
    mat3 at = transpose(landed);
    vec3 dx = at[0].yzx - at[0].zxy, dy = at[1].yzx - at[1].zxy, lengths = sqrt(dx * dx + dy * dy);
    vec3 pieces = pieces_for(middles[3]);
    bool is_gentle = all(greaterThan(min(at[2], middles[2]), vec3(LEAST_SQUARELY / leeway)))
                  && all(lessThan(abs(dx), vec3(screen_size.x / 4 * leeway)))
                  && all(lessThanEqual(middles[3], (0.08 * lengths + 0.01) * leeway))
                  && all(lessThanEqual(pieces, vec3(64)));
    int way = !is_gentle ? FACETED : pieces == vec3(1) && all(lessThan(lengths, vec3(MOVED_PIXELS))) ? MOVED : SPLIT;
    return Bending(way, crosses_seam, any(greaterThan(min(at[2], at[2].yzx), vec3(LEAST_SQUARELY))), pieces);
}
