// One lens in one frame; see fan_table.py. Its eyes lie in a row about `centre`, all as far from the panel.
layout(std140, binding = 0, row_major) uniform Fan {
    mat3 projection;
    vec3 centre;
    float screen_w;
    vec3 eye_step;
    float squeeze;
    vec2 shear;  // how far one step moves what is infinitely far, in clip units
    float middle_view, curl;
    float row;  // among those that are culled together
};
