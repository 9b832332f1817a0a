/* Rust's standard library takes its random numbers from bcryptprimitives.dll, which Wine 8 lacks. Only release/check
 * uses this stand-in. */
#include <stddef.h>

unsigned char __stdcall SystemFunction036(void *bytes, unsigned long size);

__declspec(dllexport) int __stdcall ProcessPrng(unsigned char *bytes, size_t size) {
    return SystemFunction036(bytes, (unsigned long)size);
}
