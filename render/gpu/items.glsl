// A compute shader that runs work() once for each item.
layout(local_size_x = GROUP) in;
uniform int items;

void work(int item);

void main() {
    int item = int((gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x) * GROUP + gl_LocalInvocationID.x);
    if (item < items) work(item);
}
