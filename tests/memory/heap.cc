#include "tests/memory/heap.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>

namespace {

std::atomic<std::int64_t> allocated = 0;
std::atomic<std::int64_t> peak = 0;

std::int64_t SizeOf(void* block) { return static_cast<std::int64_t>(malloc_usable_size(block)); }

void* Counted(void* block) {
  const std::int64_t now = allocated += SizeOf(block);
  for (std::int64_t seen = peak; now > seen && !peak.compare_exchange_weak(seen, now);) {
  }
  return block;
}

}  // namespace

// NOLINTBEGIN: these are the C library's names.
extern "C" {

void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* block, size_t size);
void* __libc_memalign(size_t alignment, size_t size);
void __libc_free(void* block);

void* malloc(size_t size) { return Counted(__libc_malloc(size)); }
void* calloc(size_t count, size_t size) { return Counted(__libc_calloc(count, size)); }
void* memalign(size_t alignment, size_t size) { return Counted(__libc_memalign(alignment, size)); }
void* aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }

int posix_memalign(void** block, size_t alignment, size_t size) {
  *block = memalign(alignment, size);
  return *block != nullptr ? 0 : ENOMEM;
}

void* realloc(void* block, size_t size) {
  allocated -= SizeOf(block);
  return Counted(__libc_realloc(block, size));
}

void free(void* block) {
  allocated -= SizeOf(block);
  __libc_free(block);
}

// The C library's own calls do not come here.
void* mmap(void* at, size_t size, int protection, int flags, int file, off_t offset) {
  allocated += size;
  return reinterpret_cast<void*>(syscall(SYS_mmap, at, size, protection, flags, file, offset));
}

int munmap(void* at, size_t size) {
  allocated -= size;
  return syscall(SYS_munmap, at, size);
}

// A mapping counts towards the peak once it has been cut to its alignment.
int madvise(void* at, size_t size, int advice) {
  Counted(nullptr);
  return syscall(SYS_madvise, at, size, advice);
}
}
// NOLINTEND

namespace pursuit::testing {

std::int64_t PeakBytes(const std::function<void()>& work) {
  // A block that is mapped for its alignment would count the pages that it leaves unused.
  mallopt(M_MMAP_MAX, 0);
  const std::int64_t before = peak = allocated.load();
  work();
  return peak - before;
}

}  // namespace pursuit::testing
