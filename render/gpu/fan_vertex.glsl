#include "vertex.glsl"
#include "fan.glsl"

void emit_in_view(int view, vec3 place, vec2 normal, vec4 colour, vec2 coordinates) {
    float steps = steps_to(view);
    precise vec3 clip = projection * (place - centre);
    clip.xy += steps * slide(clip);
    emit(clip, place - centre - steps * eye_step, unpack_normal(normal), colour, coordinates);
}
