// Keeps the triangles that any view of a lens shows. The first pass marks them; after a prefix sum, the second (WRITE)
// lists them in their own order, for one lens after another.
#include "items.glsl"

layout(binding = 4) uniform usamplerBuffer triangles;
uniform int triangle_count;

#ifdef WRITE
#include "offsets.glsl"
layout(binding = 0, r32ui) writeonly restrict uniform uimageBuffer kept;

void work(int triangle) {
    int mark = int(gl_WorkGroupID.z) * triangle_count + triangle, place = int(offset_at(mark));
    if (place == int(offset_at(mark + 1))) return;
    uvec3 vertices = texelFetch(triangles, triangle).xyz;
    for (int corner = 0; corner < 3; corner++) imageStore(kept, 3 * place + corner, uvec4(vertices[corner]));
}
#else
#include "fan.glsl"

layout(binding = 5) uniform usamplerBuffer posed;
layout(std430, binding = 0) writeonly restrict buffer Marks { uint marks[]; };
uniform int first;
uniform bool double_sided;

vec4 insides(vec3 clip) {
    return clip.z + vec4(clip.xy, -clip.xy);
}

// Which way a triangle faces, and where its corners are, both change evenly along the row: its two ends decide.
void work(int item) {
    uvec3 vertices = texelFetch(triangles, first + item).xyz;
    mat3 left, right;
    vec4 inmost = vec4(-1);
    for (int corner = 0; corner < 3; corner++) {
        vec3 clip = projection * (uintBitsToFloat(texelFetch(posed, int(vertices[corner])).xyz) - centre);
        vec3 aside = vec3(steps_to(0) * slide(clip), 0);
        left[corner] = clip + aside;
        right[corner] = clip - aside;
        inmost = max(inmost, max(insides(left[corner]), insides(right[corner])));
    }
    bool faces = double_sided || dot(left[0], cross(left[1] - left[0], left[2] - left[0])) <= 0
                              || dot(right[0], cross(right[1] - right[0], right[2] - right[0])) <= 0;
    marks[int(row) * triangle_count + first + item] = uint(faces && all(greaterThanEqual(inmost, vec4(0))));
}
#endif
