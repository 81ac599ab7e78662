// Sorts triangles to facets by casting a ray through each vertex (Harish, 2.6.1). The kernels are in the order of their
// launch. Threads share nothing but one counter, so the tests can run them in turn on a CPU.

typedef unsigned int uint;

constexpr int NONE = -1;
constexpr float TOUCHING = 1e-6f;  // radians; facets that overlap by less only share an edge
constexpr uint FULL = 1u << 30;    // sums stop here, so that too many pairs cannot wrap around to look like few

struct Vec {
    float x, y, z;
};

// A posed vertex, whose w is not read, or a sphere.
struct alignas(16) Vec4 {
    Vec xyz;
    float w;
};

struct Facet {
    Vec corners[4], normal;
    float mirrored;
};

// A facet as the eye sees it this frame. Corners are from the eye, and the edges' planes face inward.
struct Sight {
    Vec corners[4], edges[4];
    int facing, alone;
};

struct Triangle {
    uint vertices[3];
};

__device__ inline Vec operator+(Vec a, Vec b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
__device__ inline Vec operator-(Vec a, Vec b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
__device__ inline Vec operator*(Vec a, float k) { return {a.x * k, a.y * k, a.z * k}; }
__device__ inline float dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
__device__ inline Vec cross(Vec a, Vec b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }
__device__ inline float length(Vec a) { return sqrtf(dot(a, a)); }
__device__ inline Vec unit(Vec a) { return a * (1 / length(a)); }
__device__ inline int thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

// Whether all the points are behind one and the same plane through the eye.
template <int PLANES, int POINTS>
__device__ bool parted(const Vec (&planes)[PLANES], const Vec (&points)[POINTS], float slack = 0) {
    for (Vec plane : planes) {
        bool behind = true;
        for (Vec point : points) behind = behind && dot(plane, point) < (slack ? slack * length(point) : 0);
        if (behind) return true;
    }
    return false;
}

// Spheres around the facets, as a heap: node n has the children 2n and 2n + 1. See cuda_tree.py.
struct Tree {
    const Vec4* spheres;
    const int* facets;
    int leaves;
};

// Visits every facing facet that the hull of the points, given from the eye, may show on, until `visit` returns false.
template <int POINTS, class Visit>
__device__ void search(Tree tree, const Sight* sights, Vec eye, const Vec (&points)[POINTS], Visit visit) {
    // Angles are measured as chords of the unit sphere. A cone as wide as a hemisphere no longer holds the hull.
    Vec axis = {0, 0, 0};
    for (Vec point : points) axis = axis + unit(point);
    axis = unit(axis);
    float spread = 0;
    for (Vec point : points) {
        float chord = length(unit(point) - axis);
        spread = chord < 1.4f ? fmaxf(spread, chord + 1e-5f) : 2;
    }
    int node = 1;
    do {
        Vec centre = tree.spheres[node].xyz - eye;
        float distance = length(centre), sine = tree.spheres[node].w / distance;
        bool missed = sine < 1 && length(centre * (1 / distance) - axis) > spread + sine * (1 + 0.42f * sine * sine);
        if (!missed && node < tree.leaves) {
            node *= 2;
            continue;
        }
        int facet = missed ? NONE : tree.facets[node - tree.leaves];
        if (facet != NONE && sights[facet].facing && !visit(facet)) return;
        for (node++; node % 2 == 0;) node /= 2;
    } while (node > 1);
}

struct Seen {
    Vec corners[3];
    float away;  // negative if the triangle faces the eye

    __device__ Seen(Triangle triangle, const Vec4* posed, Vec eye) {
        for (int corner = 0; corner < 3; corner++) corners[corner] = posed[triangle.vertices[corner]].xyz - eye;
        away = dot(cross(corners[1] - corners[0], corners[2] - corners[0]), corners[0]);
    }

    // Planes through the eye need no projection, so a triangle that passes behind the eye is no special case.
    template <class Found>
    __device__ void each_facet(Tree tree, const Sight* sights, Vec eye, Found found) const {
        Vec sides[3];
        for (int side = 0; side < 3; side++)
            sides[side] = cross(corners[side], corners[(side + 1) % 3] - corners[side]) * (away < 0 ? -1.0f : 1.0f);
        search(tree, sights, eye, corners, [&](int facet) {
            if (!parted(sights[facet].edges, corners) && !parted(sides, sights[facet].corners)) found(facet);
            return true;
        });
    }
};

// The part of the list of pairs that the buffer has room for, laid out as pairs.glsl reads it.
struct Pairs {
    uint *words, *touched;
    const Facet* facets;
    uint skipped, capacity;
    int vertex_bits;  // NONE where a pair is four words

    __device__ void write(uint place, Triangle triangle, uint facet) const {
        uint pair = place - skipped;  // those before the range wrap around, and so are past it too
        if (pair >= capacity) return;
        touched[facet] = 1;
        for (int corner = 0; corner < 3; corner++) {
            uint vertex = triangle.vertices[facets[facet].mirrored ? (3 - corner) % 3 : corner];
            if (vertex_bits == NONE) words[4 * pair + corner] = vertex;
            else words[3 * pair + corner] = facet << vertex_bits | vertex;
        }
        if (vertex_bits == NONE) words[4 * pair + 3] = facet;
    }
};

// Arguments are plain numbers and pointers, which every version of CuPy passes alike.
#define EYE float x, float y, float z
#define TREE const Vec4 *spheres, const int *leaf_facets, int leaves, Sight *sights
#define SCENE const Triangle *triangles, const Vec4 *posed
#define PAIRS uint *words, uint *touched, const Facet *facets, uint skipped, uint capacity, int vertex_bits

extern "C" __global__ void look(int items, EYE, const Facet* facets, Sight* sights, int* leftover_count) {
    int facet = thread_number();
    if (facet >= items) return;
    if (facet == 0) *leftover_count = 0;
    Sight& sight = sights[facet];
    for (int corner = 0; corner < 4; corner++) sight.corners[corner] = facets[facet].corners[corner] - Vec{x, y, z};
    // Stricter than sights.comp.glsl, so that rounding never pairs a facet for which that has made no projection.
    sight.facing = dot(facets[facet].normal, sight.corners[0]) < -2e-6f;
    for (int edge = 3; edge >= 0; edge--) {
        Vec from = sight.corners[edge], along = sight.corners[(edge + 1) % 4] - from;
        sight.edges[edge] = edge == 2 && dot(along, along) == 0 ? sight.edges[3] : unit(cross(along, from));
    }
}

// Three vertices on one facet settle a triangle only if no other facet lies before or behind that one.
extern "C" __global__ void find_lone_facets(int items, EYE, TREE) {
    int facet = thread_number();
    if (facet >= items) return;
    Sight& own = sights[facet];
    bool alone = own.facing;
    if (alone) search({spheres, leaf_facets, leaves}, sights, {x, y, z}, own.corners, [&](int other) {
        return alone = other == facet || parted(own.edges, sights[other].corners, TOUCHING)
                    || parted(sights[other].edges, own.corners, TOUCHING);
    });
    own.alone = alone;
}

extern "C" __global__ void cast_rays(int items, EYE, TREE, const Vec4* posed, int* vertex_facets) {
    int vertex = thread_number(), hit = NONE;
    if (vertex >= items) return;
    Vec ray[1] = {posed[vertex].xyz - Vec{x, y, z}};
    // A vertex at the eye, or one that is not a number, would search the whole tree.
    if (dot(ray[0], ray[0]) > 0) search({spheres, leaf_facets, leaves}, sights, {x, y, z}, ray, [&](int facet) {
        if (parted(sights[facet].edges, ray)) return true;
        if (sights[facet].alone) hit = facet;
        return false;
    });
    vertex_facets[vertex] = hit;
}

// The leftovers are in any order, as each triangle's place among the pairs comes from the prefix sum.
extern "C" __global__ void first_pass(int items, EYE, SCENE, int first, int double_sided, const int* vertex_facets,
                                      int* settled, uint* counts, int* leftovers, int* leftover_count) {
    if (thread_number() >= items) return;
    int triangle = first + thread_number();
    const uint* vertices = triangles[triangle].vertices;
    float away = Seen(triangles[triangle], posed, {x, y, z}).away;
    bool drawn = away < 0 || (double_sided && away > 0);
    int facet = vertex_facets[vertices[0]];
    if (!drawn || facet != vertex_facets[vertices[1]] || facet != vertex_facets[vertices[2]]) facet = NONE;
    settled[triangle] = facet;
    counts[triangle] = facet != NONE;
    if (drawn && facet == NONE) leftovers[atomicAdd(leftover_count, 1)] = triangle;
}

extern "C" __global__ void second_pass(int items, EYE, TREE, SCENE, const int* leftovers, const int* leftover_count,
                                       uint* counts) {
    if (thread_number() >= *leftover_count) return;
    int triangle = leftovers[thread_number()];
    uint count = 0;
    Seen(triangles[triangle], posed, {x, y, z})
        .each_facet({spheres, leaf_facets, leaves}, sights, {x, y, z}, [&](int) { count++; });
    counts[triangle] = count;
}

// One step of an exclusive prefix sum: adds up each run of values, or turns the run into offsets.
extern "C" __global__ void scan(int items, uint* values, int values_length, uint* sums, int fan, int spread) {
    int run = thread_number();
    if (run >= items) return;
    uint sum = spread && items > 1 ? sums[run] : 0;
    for (int index = run * fan; index < (run + 1) * fan && index < values_length; index++) {
        uint value = values[index];
        if (spread) values[index] = sum;
        sum = value < FULL - sum ? sum + value : FULL;
    }
    if (!spread) sums[run] = sum;
}

extern "C" __global__ void write_settled(int items, const Triangle* triangles, const int* settled, const uint* offsets,
                                         PAIRS) {
    int triangle = thread_number();
    if (triangle >= items || settled[triangle] == NONE) return;
    Pairs pairs = {words, touched, facets, skipped, capacity, vertex_bits};
    pairs.write(offsets[triangle], triangles[triangle], settled[triangle]);
}

extern "C" __global__ void write_leftovers(int items, EYE, TREE, SCENE, const int* leftovers, const int* leftover_count,
                                           const uint* offsets, PAIRS) {
    if (thread_number() >= *leftover_count) return;
    int triangle = leftovers[thread_number()];
    uint place = offsets[triangle], end = offsets[triangle + 1];
    if (place == end || end <= skipped || place >= skipped + capacity) return;
    Pairs pairs = {words, touched, facets, skipped, capacity, vertex_bits};
    Seen(triangles[triangle], posed, {x, y, z})
        .each_facet({spheres, leaf_facets, leaves}, sights, {x, y, z}, [&](int facet) {
            if (place < end) pairs.write(place++, triangles[triangle], facet);
        });
}
