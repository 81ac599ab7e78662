// What the scene's vertex shaders hand to its fragment shader. VARYING is `in` or `out`.
#if !defined(UNLIT) && !defined(LIT_VERTICES)
#define LIT_PIXELS
#endif

VARYING vec4 tint;
#if defined(LIT_VERTICES) && defined(DOUBLE_SIDED)
VARYING vec3 back_tint;
#endif
#ifdef LIT_PIXELS
VARYING vec3 from_eye;
#ifndef FLAT
VARYING vec3 smooth_normal;
#endif
#endif
#ifdef TEXTURED
VARYING vec2 uv;
#endif
