#include "core/kernels/huge_blocks.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <memory>
#include <new>
#include <utility>

namespace pursuit {
namespace {

// Beside the work on a larger one, its page faults do not matter.
constexpr std::size_t kLargestReused = std::size_t{16} << 20;

thread_local HugeBlockReuse* current_reuse = nullptr;

std::size_t WholePages(std::size_t bytes) {
  static const auto kPage = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  return (bytes + kPage - 1) / kPage * kPage;
}

void* Map(std::size_t bytes) {
  std::size_t room = bytes + kHugePage;
  void* mapped = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  void* block = mapped;
  std::align(kHugePage, bytes, block, room);
  if (block != mapped) munmap(mapped, bytes + kHugePage - room);
  munmap(static_cast<char*>(block) + bytes, room - bytes);
  madvise(block, bytes, MADV_HUGEPAGE);
  return block;
}

}  // namespace

void* AllocateHugeBlock(std::size_t bytes) {
  bytes = WholePages(bytes);
  if (HugeBlockReuse* reuse = current_reuse) {
    const auto found = std::ranges::find(reuse->blocks_, bytes, &HugeBlockReuse::Block::bytes);
    if (found != reuse->blocks_.end()) return std::exchange(*found, {}).start;
    reuse->FreeAll();
  }
  return Map(bytes);
}

void FreeHugeBlock(void* block, std::size_t bytes) {
  bytes = WholePages(bytes);
  if (HugeBlockReuse* reuse = current_reuse; reuse != nullptr && bytes <= kLargestReused) {
    const auto unused = std::ranges::find(reuse->blocks_, nullptr, &HugeBlockReuse::Block::start);
    if (unused != reuse->blocks_.end()) {
      *unused = {block, bytes};
      return;
    }
  }
  munmap(block, bytes);
}

HugeBlockReuse::HugeBlockReuse() : outer_(std::exchange(current_reuse, this)) {}

HugeBlockReuse::~HugeBlockReuse() {
  FreeAll();
  current_reuse = outer_;
}

void HugeBlockReuse::FreeAll() {
  for (Block& block : blocks_) {
    if (block.start != nullptr) munmap(block.start, block.bytes);
    block = {};
  }
}

}  // namespace pursuit
