/* A Vulkan layer that splits a software driver's one queue into a graphics, a compute and a transfer family.
 * All three submit to the real queue, so a signal must be submitted before its wait. A validation layer above
 * sees three queues that run side by side. Each submission adds its family's digit to $KAJO_QUEUES_LOG.
 *
 * With -DPOISON it also fills new memory with NaNs, where a software driver would give zeros.
 *
 * With -DPERMUTE_LANES it also rewrites compute shaders as lanes.h says, and logs an L for each.
 *
 * With -DDROP_WAITS it is another layer, which goes above validation and plants races: it removes every
 * semaphore wait from vkQueueSubmit2. */

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

enum { FAMILIES = 3 };

typedef struct Link Link;

typedef struct {
    /* The loader's table, with which every dispatchable handle starts. */
    void *key;
    Link *device;
    uint32_t family;
} Queue;

/* The next layer, for one instance or device. */
struct Link {
    void *key;
    Link *older;
    VkInstance instance;
    PFN_vkGetInstanceProcAddr instance_function;
    PFN_vkGetPhysicalDeviceQueueFamilyProperties families;
    PFN_vkGetPhysicalDeviceSurfaceSupportKHR surface_support;
    VkDevice device;
    PFN_vkGetDeviceProcAddr device_function;
    VkQueue real_queue;
    pthread_mutex_t queue_lock;
    Queue queues[FAMILIES];
};

/* Links are never freed. A key that the loader reuses finds its newest. */
static Link *newest;
static pthread_mutex_t links_lock = PTHREAD_MUTEX_INITIALIZER;

static Link *add_link(void *handle) {
    Link *link = calloc(1, sizeof *link);
    if (!link) abort();
    link->key = *(void **)handle;
    pthread_mutex_init(&link->queue_lock, NULL);
    pthread_mutex_lock(&links_lock);
    link->older = newest;
    newest = link;
    pthread_mutex_unlock(&links_lock);
    return link;
}

static Link *link_of(void *handle) {
    pthread_mutex_lock(&links_lock);
    Link *link = newest;
    while (link->key != *(void **)handle) link = link->older;
    pthread_mutex_unlock(&links_lock);
    return link;
}

#define NEXT(link, name) ((PFN_##name)(link)->device_function((link)->device, #name))

/* The loader's two link structs start alike. */
static void *loader_link(const void *chain, VkStructureType type) {
    const VkLayerInstanceCreateInfo *info = chain;
    while (info->sType != type || info->function != VK_LAYER_LINK_INFO) info = info->pNext;
    return (void *)info;
}

static VkResult CreateInstance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                               VkInstance *instance) {
    VkLayerInstanceCreateInfo *chain = loader_link(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    PFN_vkGetInstanceProcAddr next = chain->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    chain->u.pLayerInfo = chain->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateInstance)next(NULL, "vkCreateInstance"))(info, allocator, instance);
    if (result != VK_SUCCESS) return result;
    Link *link = add_link(*instance);
    link->instance = *instance;
    link->instance_function = next;
    /* Asked for later, these would come from the top of the chain. */
    link->families =
        (PFN_vkGetPhysicalDeviceQueueFamilyProperties)next(*instance, "vkGetPhysicalDeviceQueueFamilyProperties");
    link->surface_support =
        (PFN_vkGetPhysicalDeviceSurfaceSupportKHR)next(*instance, "vkGetPhysicalDeviceSurfaceSupportKHR");
    return result;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *asked,
                             const VkAllocationCallbacks *allocator, VkDevice *device) {
    VkLayerDeviceCreateInfo *chain = loader_link(asked->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    VkLayerDeviceLink next = *chain->u.pLayerInfo;
    chain->u.pLayerInfo = next.pNext;
    VkDeviceCreateInfo info = *asked;
#ifndef DROP_WAITS
    VkDeviceQueueCreateInfo only = asked->pQueueCreateInfos[0];
    only.queueFamilyIndex = 0;
    info.queueCreateInfoCount = 1;
    info.pQueueCreateInfos = &only;
#endif
    PFN_vkVoidFunction create = next.pfnNextGetInstanceProcAddr(link_of(physical)->instance, "vkCreateDevice");
    VkResult result = ((PFN_vkCreateDevice)create)(physical, &info, allocator, device);
    if (result != VK_SUCCESS) return result;
    Link *link = add_link(*device);
    link->device = *device;
    link->device_function = next.pfnNextGetDeviceProcAddr;
#ifndef DROP_WAITS
    NEXT(link, vkGetDeviceQueue)(*device, 0, 0, &link->real_queue);
    for (uint32_t family = 0; family < FAMILIES; family++) link->queues[family] = (Queue){link->key, link, family};
#endif
    return result;
}

#ifdef DROP_WAITS

static VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *submits, VkFence fence) {
    VkSubmitInfo2 racing[count + 1];
    for (uint32_t index = 0; index < count; index++) {
        racing[index] = submits[index];
        racing[index].waitSemaphoreInfoCount = 0;
    }
    return NEXT(link_of(queue), vkQueueSubmit2)(queue, count, racing, fence);
}

#else

static VkQueueFamilyProperties family_properties(VkPhysicalDevice physical, uint32_t family) {
    static const VkQueueFlags flags[FAMILIES] = {
        VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT,
        VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT,
        VK_QUEUE_TRANSFER_BIT,
    };
    VkQueueFamilyProperties properties;
    link_of(physical)->families(physical, &(uint32_t){1}, &properties);
    properties.queueFlags = flags[family];
    properties.queueCount = 1;
    return properties;
}

static void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
                                                   VkQueueFamilyProperties *out) {
    if (!out || *count > FAMILIES) *count = FAMILIES;
    for (uint32_t family = 0; out && family < *count; family++) out[family] = family_properties(physical, family);
}

static void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count,
                                                    VkQueueFamilyProperties2 *out) {
    if (!out || *count > FAMILIES) *count = FAMILIES;
    for (uint32_t family = 0; out && family < *count; family++)
        out[family].queueFamilyProperties = family_properties(physical, family);
}

static VkResult GetPhysicalDeviceSurfaceSupportKHR(VkPhysicalDevice physical, uint32_t family,
                                                   VkSurfaceKHR surface, VkBool32 *is_supported) {
    *is_supported = VK_FALSE;
    return family ? VK_SUCCESS : link_of(physical)->surface_support(physical, 0, surface, is_supported);
}

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue) {
    (void)index;
    *queue = (VkQueue)&link_of(device)->queues[family];
}

static void GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *queue) {
    GetDeviceQueue(device, info->queueFamilyIndex, info->queueIndex, queue);
}

static VkResult CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *asked,
                                  const VkAllocationCallbacks *allocator, VkCommandPool *pool) {
    VkCommandPoolCreateInfo info = *asked;
    info.queueFamilyIndex = 0;
    return NEXT(link_of(device), vkCreateCommandPool)(device, &info, allocator, pool);
}

static void log_mark(char mark) {
    const char *path = getenv("KAJO_QUEUES_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    if (!log) return;
    fprintf(log, "%c\n", mark);
    fclose(log);
}

static void log_submission(VkQueue queue) { log_mark('0' + ((Queue *)queue)->family); }

/* Threads that each have a queue of their own share the real one. */
#define RETURN_FROM_REAL_QUEUE(name, ...)                                \
    Link *link = ((Queue *)queue)->device;                               \
    pthread_mutex_lock(&link->queue_lock);                               \
    VkResult result = NEXT(link, name)(link->real_queue, ##__VA_ARGS__); \
    pthread_mutex_unlock(&link->queue_lock);                             \
    return result

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *submits, VkFence fence) {
    log_submission(queue);
    RETURN_FROM_REAL_QUEUE(vkQueueSubmit, count, submits, fence);
}

static VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *submits, VkFence fence) {
    log_submission(queue);
    RETURN_FROM_REAL_QUEUE(vkQueueSubmit2, count, submits, fence);
}

static VkResult QueueWaitIdle(VkQueue queue) { RETURN_FROM_REAL_QUEUE(vkQueueWaitIdle); }

static VkResult QueuePresentKHR(VkQueue queue, const VkPresentInfoKHR *info) {
    RETURN_FROM_REAL_QUEUE(vkQueuePresentKHR, info);
}

#endif

#ifdef POISON

/* All of a software driver's memory can be mapped. Ones are a NaN in every float format. */
static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                               const VkAllocationCallbacks *allocator, VkDeviceMemory *memory) {
    Link *link = link_of(device);
    void *bytes;
    VkResult result = NEXT(link, vkAllocateMemory)(device, info, allocator, memory);
    if (result != VK_SUCCESS) return result;
    if (NEXT(link, vkMapMemory)(device, *memory, 0, VK_WHOLE_SIZE, 0, &bytes) != VK_SUCCESS) abort();
    memset(bytes, 0xff, info->allocationSize);
    NEXT(link, vkUnmapMemory)(device, *memory);
    return result;
}

#endif

#ifdef PERMUTE_LANES

#include "lanes.h"

static VkResult CreateShaderModule(VkDevice device, const VkShaderModuleCreateInfo *asked,
                                   const VkAllocationCallbacks *allocator, VkShaderModule *module) {
    VkShaderModuleCreateInfo info = *asked;
    Module permuted = permute_lanes(info.pCode, info.codeSize / 4);
    if (permuted.words) {
        info.pCode = permuted.words;
        info.codeSize = 4 * permuted.count;
        log_mark('L');
    }
    VkResult result = NEXT(link_of(device), vkCreateShaderModule)(device, &info, allocator, module);
    free(permuted.words);
    return result;
}

#endif

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name);
static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name);

#define HOOK(function) \
    if (!strcmp(name, "vk" #function)) return (PFN_vkVoidFunction)function

static PFN_vkVoidFunction device_hook(const char *name) {
    HOOK(GetDeviceProcAddr);
    HOOK(QueueSubmit2);
#ifdef POISON
    HOOK(AllocateMemory);
#endif
#ifdef PERMUTE_LANES
    HOOK(CreateShaderModule);
#endif
#ifndef DROP_WAITS
    HOOK(GetDeviceQueue);
    HOOK(GetDeviceQueue2);
    HOOK(CreateCommandPool);
    HOOK(QueueSubmit);
    HOOK(QueueWaitIdle);
    HOOK(QueuePresentKHR);
#endif
    return NULL;
}

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    PFN_vkVoidFunction next = link_of(device)->device_function(device, name), hook = device_hook(name);
    return next && hook ? hook : next;
}

static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name) {
    HOOK(GetInstanceProcAddr);
    HOOK(CreateInstance);
    HOOK(CreateDevice);
#ifndef DROP_WAITS
    HOOK(GetPhysicalDeviceQueueFamilyProperties);
    HOOK(GetPhysicalDeviceQueueFamilyProperties2);
    HOOK(GetPhysicalDeviceSurfaceSupportKHR);
#endif
    if (device_hook(name)) return device_hook(name);
    return instance ? link_of(instance)->instance_function(instance, name) : NULL;
}

VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *interface) {
    interface->loaderLayerInterfaceVersion = 2;
    interface->pfnGetInstanceProcAddr = GetInstanceProcAddr;
    interface->pfnGetDeviceProcAddr = GetDeviceProcAddr;
    interface->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
