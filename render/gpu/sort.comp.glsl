// Finds the facets that each triangle shows on. The first pass counts them; after a prefix sum, the second (WRITE)
// lays the pairs out in the triangles' own order, so that no frame depends on which invocation ran first.
// The few triangles that are large or on many facets would hold up their neighbours, so each pass leaves them to a
// second run (HARD).
#include "items.glsl"
#include "sights.glsl"
#include "shapes.glsl"
#include "grid.glsl"
#ifdef SHAPE
#include "bend.glsl"
#endif

layout(binding = 4) uniform usamplerBuffer triangles;
layout(binding = 5) uniform usamplerBuffer posed;
uniform vec3 eye;
uniform mat3 windows[WINDOWS];  // from a direction to (x·w, y·w, w), x and y from 0 to 1
uniform int first, triangle_count;
uniform bool double_sided, blended;

const uint REMEMBERED = 4;  // facets a triangle, of 16 bits each; nearly all triangles need no second search
uvec3 vertices;
uint count = 0;

const uint MOST_GROUPS = 65535;
layout(std430, binding = 2) restrict buffer Hard { uint hard_groups[3], hard_count; int hard[]; };

#ifdef WRITE
#include "offsets.glsl"
layout(binding = 13) uniform usamplerBuffer remembered;
layout(std430, binding = 0) writeonly restrict buffer Pairs { uint pairs[]; };
layout(std430, binding = 1) writeonly restrict buffer Touched { uint touched[]; };
uniform uint skipped, capacity, vertex_bits;
uint offset;

void found(uint facet) {
    uint pair = offset + count++ - skipped;  // those before the range wrap around, and so are past it too
    touched[facet] = 1;
    if (pair >= capacity) return;
    uvec3 ordered = vertices;
#ifdef ANY_MIRRORED
    if (is_mirrored(int(facet))) ordered = vertices.xzy;
#endif
#ifdef WIDE_PAIRS
    for (int word = 0; word < 4; word++) pairs[4 * pair + word] = uvec4(ordered, facet)[word];
#else
    for (int corner = 0; corner < 3; corner++) pairs[3 * pair + corner] = facet << vertex_bits | ordered[corner];
#endif
}
#else
layout(std430, binding = 0) writeonly restrict buffer Counts { uint counts[]; };
layout(binding = 0, rgba32ui) writeonly restrict uniform uimageBuffer remembered;
uvec2 latest = uvec2(0);

void found(uint facet) {
    latest = uvec2(latest.x << 16 | facet, latest.y << 16 | latest.x >> 16);
    count++;
}

// What the second pass needs, and spilled.glsl. `list` is the one that was searched, or -1.
void remember(int triangle, int list) {
    counts[WAYS * triangle_count + triangle] = list >= 0 && count > 0 ? list_item(list) : 0;
    imageStore(remembered, triangle, uvec4(latest, list, 0));
}
#endif

vec3 corner(uint vertex) {
    return uintBitsToFloat(texelFetch(posed, int(vertex)).xyz) - eye;
}

// The list that holds every facet which the triangle can touch, or -1 if there is none.
int list_for(mat3 corners, out bool is_small) {
    int window = 0;
#if WINDOWS > 1
    vec3 middle = corners * vec3(1), extent = abs(middle);
    int axis = extent.x >= max(extent.y, extent.z) ? 0 : extent.y >= extent.z ? 1 : 2;
    window = 2 * axis + int(middle[axis] < 0);
#endif
    mat3 seen = transpose(windows[window] * corners);
    vec3 x = seen[0] / seen[2], y = seen[1] / seen[2];
    vec2 low = vec2(min(min(x.x, x.y), x.z), min(min(y.x, y.y), y.z));
    vec2 high = vec2(max(max(x.x, x.y), x.z), max(max(y.x, y.y), y.z));
    bool bounded = all(greaterThan(seen[2], vec3(1e-6)));
    bool outside = any(greaterThan(low, vec2(1))) || any(lessThan(high, vec2(0)));
#if WINDOWS > 1
    bounded = bounded && all(greaterThanEqual(low, vec2(0))) && all(lessThanEqual(high, vec2(1)));
#endif
    low = clamp(low, 0, 1);
    vec2 span = clamp(high, 0, 1) - low;
    ivec3 fits = ivec3(lessThanEqual(max(span.x, span.y) * sides, vec3(1)));
    int level = bounded ? fits.x + fits.y + fits.z - 1 : -1;
    is_small = level >= 1;
    if (bounded ? outside : WINDOWS == 1 && all(lessThanEqual(seen[2], vec3(0)))) return -1;
    return finest_list(level, window, low);
}

// Whether each of four points is behind one and the same side of the triangle, as the eye sees it.
bool beside(mat3 corners, float winding, mat4x3 points) {
    bool parted = false;
    for (int side = 0; side < 3; side++) {
        vec3 inward = cross(corners[side], corners[(side + 1) % 3] - corners[side]) * winding;
        parted = parted || all(lessThan(inward * points, vec4(0)));
    }
    return parted;
}

mat3 corners;
float away;  // negative if the triangle faces the eye

bool is_drawn() {
    corners = mat3(corner(vertices.x), corner(vertices.y), corner(vertices.z));
    away = dot(cross(corners[1] - corners[0], corners[2] - corners[0]), corners[0]);
    return away < 0 || double_sided && away > 0;
}

// Testing a facet's edges alone is enough for a small triangle. Loops end at the bottom, where software renderers look.
void search(int list, bool is_small) {
    int index = list < 0 ? list : list + list_item(list);
    do {
        int facet = list_item(max(index, 0));
        mat3x4 inside = facet_edges(facet) * corners;
        bool touches = index > list && all(greaterThanEqual(max(max(inside[0], inside[1]), inside[2]), vec4(0)));
#ifdef HARD
        touches = touches && (is_small || !beside(corners, sign(away), facet_corners(facet, eye)));
#endif
        if (touches) found(facet);
    } while (--index > list);
}

#ifdef HARD
void work(int item) {
    for (uint place = item; place < hard_count; place += gl_NumWorkGroups.x * GROUP) {
        int triangle = hard[place], index = (WAYS - 1) * triangle_count + triangle;
        vertices = texelFetch(triangles, triangle).xyz;
        count = 0;
        is_drawn();
        bool is_small;
        int list = list_for(corners, is_small);
#ifdef WRITE
        offset = offset_at(index);
        search(offset_at(index + 1) - offset > REMEMBERED ? list : -1, is_small);
#else
        search(list, is_small);
        counts[index] = count;
        remember(triangle, list);
#endif
    }
}
#elif defined(WRITE)
void work(int triangle) {
    vertices = texelFetch(triangles, triangle).xyz;
    uint expected = 0;
    for (int list = 0; list < WAYS; list++) {
        int index = list * triangle_count + triangle;
        uint start = offset_at(index), listed = offset_at(index + 1) - start;
        if (listed > 0) offset = start, expected = listed;
#ifdef SHAPE
        if (list != SPLIT) continue;
        for (; listed == SLIVERS && count < listed; expected = 0) found(FIRST_SLIVER + count);
        count = 0;
#endif
    }
    if (expected > REMEMBERED) expected = 0;
    uvec2 latest = texelFetch(remembered, triangle).xy;
    do {
        if (count < expected) found(latest.x & 0xFFFF);
        latest = uvec2(latest.x >> 16 | latest.y << 16, latest.y >> 16);
    } while (count < expected);
}
#else
void put_off(int triangle) {
    uint place = atomicAdd(hard_count, 1);
    atomicMax(hard_groups[0], min(place / GROUP + 1, MOST_GROUPS));
    hard[place] = triangle;
}

void work(int item) {
    int triangle = first + item, way = WAYS - 1;  // the last list is that of the facets
    vertices = texelFetch(triangles, triangle).xyz;
    uvec3 listed = uvec3(0);
    int searched = -1;
    if (is_drawn()) {
#ifdef SHAPE
        Bending bend = bending(corners, 1);
        way = blended ? FACETED : bend.way;  // one list keeps their order
        if (way != FACETED) found(uint(bend.crosses_seam));
        if (way != FACETED && bend.crosses_seam) found(2);
        if (way == FACETED && bend.may_border_bent && !blended) listed[SPLIT] = SLIVERS;
        if (way == FACETED) put_off(triangle);
#else
        bool is_small;
        searched = list_for(corners, is_small);
        search(is_small ? searched : -1, true);
        if (searched >= 0 && !is_small || count > REMEMBERED) put_off(triangle);
#endif
    }
    for (int list = 0; list < WAYS; list++) counts[list * triangle_count + triangle] = list == way ? count : listed[list];
    remember(triangle, searched);
}
#endif
