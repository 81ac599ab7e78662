// What the scene's vertex shaders hand to its fragment shader. VARYING is `in` or `out`.
VARYING vec4 tint;
#ifndef UNLIT
VARYING vec3 from_eye;
#ifndef FLAT
VARYING vec3 smooth_normal;
#endif
#endif
#ifdef TEXTURED
VARYING vec2 uv;
#endif
