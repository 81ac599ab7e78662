// A corner of a triangle on its way to be split.
#define CORNER Corner { vec3 offset; vec3 normal; vec4 colour; vec2 coordinates; flat int copy; }
