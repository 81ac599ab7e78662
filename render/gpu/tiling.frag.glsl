// How remote a facet is, if NEAREST is being found; otherwise 1 for each sample that it may draw on.
#include "shadowed.glsl"

out vec4 value;

void main() {
#ifdef NEAREST
    value = vec4(remoteness_here());
#else
#ifdef SHADOWED
    if (is_anothers()) discard;
#endif
    value = vec4(1);
#endif
}
