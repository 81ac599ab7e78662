// Each view of a lens is the middle one, sheared by depth.
#include "fan_block.glsl"

float steps_to(int view) {
    float steps = view - middle_view;
#ifdef CURL
    steps = tan(curl * steps) / curl;
#endif
    return steps;
}

// What each step adds to clip x and y.
vec2 slide(vec3 clip) {
    float behind = clip.z - screen_w;
#ifdef SQUEEZE
    // Disparity goes as behind / w. This leaves it alone near the panel, and lets it only approach 1 / squeeze.
    behind *= abs(clip.z) * inversesqrt(clip.z * clip.z + squeeze * squeeze * behind * behind);
#endif
    return shear * behind;
}
