// A photographer's studio, fixed in the room so that a model looks solid from every side.
const vec3 KEY = normalize(vec3(-0.45, 0.7, 0.6));
const vec3 KEY_LIGHT = vec3(0.95, 0.9, 0.82);
const vec3 RIM = normalize(vec3(0.75, 0.3, -0.55));
const vec3 RIM_LIGHT = vec3(0.42, 0.47, 0.56);
const vec3 CEILING = vec3(0.5, 0.52, 0.56);
const vec3 FLOOR = vec3(0.09, 0.08, 0.07);

uniform float metallic, roughness, gain;
uniform vec3 emissive;

struct Surface {
    vec3 normal, to_eye, diffuse, specular;
    float roughness;
};

vec3 direction(vec3 vector) {
    return vector * inversesqrt(max(dot(vector, vector), 1e-36));
}

// Lambert and GGX, with Kelemen's visibility. `light` is what white paper would show, facing it.
vec3 lamp(Surface surface, vec3 toward, vec3 light) {
    vec3 halfway = toward + surface.to_eye;
    float halfway_squared = max(dot(halfway, halfway), 0.4);
    float along = dot(surface.normal, halfway);
    float alpha_squared = max(surface.roughness * surface.roughness, 0.02);
    alpha_squared *= alpha_squared;
    float spread = along * along / halfway_squared * (alpha_squared - 1) + 1;
    float highlight = alpha_squared / max(spread * spread * halfway_squared, 1e-12);
    return light * max(dot(surface.normal, toward), 0) * (surface.diffuse + surface.specular * highlight);
}

// A bright ceiling over a dim floor. The horizon between them is what makes metal look like metal.
vec3 surroundings(Surface surface) {
    float facing = clamp(dot(surface.normal, surface.to_eye), 0, 1);
    float mirrored_up = 2 * facing * surface.normal.y - surface.to_eye.y;
    float sky = clamp(0.62 + mirrored_up / (0.5 + 2 * surface.roughness), 0, 1);
    float grazing = (1 - facing) * (1 - facing);
    vec3 fresnel = mix(surface.specular, vec3(1), grazing * grazing * (1 - surface.roughness) * 0.8);
    return surface.diffuse * mix(FLOOR, CEILING, 0.4 + 0.3 * surface.normal.y)
         + fresnel * mix(FLOOR, CEILING * 1.5, sky * sky);
}

// Colours up to the knee are untouched. Brighter ones keep their hue, and fade to white only when far too bright.
vec3 tone_mapped(vec3 light) {
    const float KNEE = 0.75;
    float peak = max(max(light.r, light.g), max(light.b, KNEE));
    float mapped = 1 - (1 - KNEE) * (1 - KNEE) / (peak + 1 - 2 * KNEE);
    return mix(vec3(mapped), light * (mapped / peak), 1 / (1 + 0.2 * (peak - mapped)));
}

// `finish` is roughness and metallic.
vec3 shaded(vec3 base, vec3 normal, vec3 from_eye, vec2 finish, float occlusion, vec3 glow) {
    Surface surface = Surface(normal, direction(-from_eye), base * (1 - finish.y), mix(vec3(0.04), base, finish.y),
                              finish.x);
    return tone_mapped(gain * (lamp(surface, KEY, KEY_LIGHT) + lamp(surface, RIM, RIM_LIGHT)
                               + surroundings(surface) * occlusion + glow));
}
