// What the scene's vertex shaders hand to its fragment shader. VARYING is `in` or `out`.
#if !defined(UNLIT) && !defined(LIT_VERTICES)
#define LIT_PIXELS
#endif

VARYING vec4 tint;
#if defined(LIT_VERTICES) && defined(DOUBLE_SIDED)
VARYING vec3 back_tint;
#endif
#if defined(LIT_PIXELS) || defined(EXACT_DEPTH) || defined(DISTANCES)
#define FROM_EYE
VARYING vec3 from_eye;
#endif
#if defined(LIT_PIXELS) && !defined(FLAT)
VARYING vec3 smooth_normal;
#endif
#ifdef TEXTURED
VARYING vec2 uv;
#endif
