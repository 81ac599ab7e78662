// Stands in for a CUDA device: runs sort.cu a thread at a time, and lends out GL's buffers as the driver does.
// The driver's functions are defined against NVIDIA's own headers, which fix their names and signatures.
#include <cmath>
#include <cstddef>
#include <cstring>
#include <map>
#include <utility>
#include <vector>

#include <cuda.h>
#include <cudaGL.h>

static struct { unsigned x; } threadIdx, blockIdx, blockDim;
#define __global__
#define __device__
static int atomicAdd(int* counter, int step) { return (*counter += step) - step; }

#include KERNELS

// Backwards, so that nothing can rely on the order of the threads.
template <class... Types, size_t... N>
static bool launch(void (*kernel)(Types...), std::index_sequence<N...>, unsigned grid, unsigned block, void** values,
                   const size_t* sizes, size_t count) {
    if (count != sizeof...(Types) || ((sizes[N] != sizeof(Types)) || ...)) return false;
    blockDim.x = block;
    for (blockIdx.x = grid; blockIdx.x--;)
        for (threadIdx.x = block; threadIdx.x--;) kernel(*static_cast<Types*>(values[N])...);
    return true;
}

template <class... Types>
static auto places(void (*)(Types...)) { return std::index_sequence_for<Types...>(); }

#define LAUNCHER(name) \
    extern "C" bool launch_##name(unsigned grid, unsigned block, void** values, const size_t* sizes, size_t count) { \
        return launch(name, places(name), grid, block, values, sizes, count); \
    }
LAUNCHERS

// A mapped buffer is a copy with a guard after it. It is at no fixed address, and gone once it is unmapped.
struct CUgraphicsResource_st {
    GLuint buffer;
    unsigned flags;
    std::vector<char> copy;
};

static const size_t GUARD = 4096;
static std::map<GLuint, CUgraphicsResource_st> registered;

extern "C" {
void (*get_parameter)(GLuint, GLenum, int*);
void (*get_data)(GLuint, ptrdiff_t, ptrdiff_t, void*);
void (*set_data)(GLuint, ptrdiff_t, ptrdiff_t, const void*);
unsigned char (*is_buffer)(GLuint);
int refuse_gl, refuse_map, registrations, misuses;

int still_registered() { return registered.size(); }
}

static CUresult misuse() {
    misuses++;
    return CUDA_ERROR_INVALID_HANDLE;
}

CUresult cuInit(unsigned flags) { return flags ? misuse() : CUDA_SUCCESS; }

CUresult cuGetErrorName(CUresult error, const char** name) {
    *name = error == CUDA_ERROR_NO_DEVICE ? "CUDA_ERROR_NO_DEVICE"
          : error == CUDA_ERROR_MAP_FAILED ? "CUDA_ERROR_MAP_FAILED" : nullptr;
    return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGLGetDevices(unsigned* count, CUdevice* devices, unsigned room, CUGLDeviceList list) {
    if (refuse_gl) return CUDA_ERROR_NO_DEVICE;
    if (room < 1 || list != CU_GL_DEVICE_LIST_ALL) return misuse();
    *count = 1;
    *devices = 1;  // not the default
    return CUDA_SUCCESS;
}

CUresult cuGraphicsGLRegisterBuffer(CUgraphicsResource* resource, GLuint buffer, unsigned flags) {
    if (!is_buffer(buffer) || registered.count(buffer) || flags > CU_GRAPHICS_REGISTER_FLAGS_READ_ONLY) return misuse();
    *resource = &(registered[buffer] = {buffer, flags, {}});
    registrations++;
    return CUDA_SUCCESS;
}

CUresult cuGraphicsUnregisterResource(CUgraphicsResource resource) {
    GLuint buffer = resource->buffer;
    bool sound = is_buffer(buffer) && resource->copy.empty();
    registered.erase(buffer);
    return sound ? CUDA_SUCCESS : misuse();
}

CUresult cuGraphicsMapResources(unsigned count, CUgraphicsResource* resources, CUstream) {
    if (refuse_map) return CUDA_ERROR_MAP_FAILED;
    for (auto each = resources; each < resources + count; each++) {
        if (!(*each)->copy.empty() || !is_buffer((*each)->buffer)) return misuse();
        int size;
        get_parameter((*each)->buffer, 0x8764 /* GL_BUFFER_SIZE */, &size);
        (*each)->copy.assign(size + GUARD, 'g');
        get_data((*each)->buffer, 0, size, (*each)->copy.data());
    }
    return CUDA_SUCCESS;
}

CUresult cuGraphicsResourceGetMappedPointer(CUdeviceptr* address, size_t* size, CUgraphicsResource resource) {
    if (resource->copy.empty()) return misuse();
    *address = reinterpret_cast<CUdeviceptr>(resource->copy.data());
    *size = resource->copy.size() - GUARD;
    return CUDA_SUCCESS;
}

CUresult cuGraphicsUnmapResources(unsigned count, CUgraphicsResource* resources, CUstream) {
    for (auto each = resources; each < resources + count; each++) {
        std::vector<char> copy = std::exchange((*each)->copy, {});
        if (copy.empty()) return misuse();
        size_t size = copy.size() - GUARD;
        if (std::vector<char>(copy.begin() + size, copy.end()) != std::vector<char>(GUARD, 'g')) return misuse();
        if ((*each)->flags != CU_GRAPHICS_REGISTER_FLAGS_READ_ONLY) set_data((*each)->buffer, 0, size, copy.data());
    }
    return CUDA_SUCCESS;
}
