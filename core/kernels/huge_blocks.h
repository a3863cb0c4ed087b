// Memory in blocks that start on a huge page. They are mapped one by one: in malloc's heap the gaps
// that their alignment leaves would add half again to a solve's resident memory.

#ifndef PURSUIT_CORE_KERNELS_HUGE_BLOCKS_H_
#define PURSUIT_CORE_KERNELS_HUGE_BLOCKS_H_

#include <array>
#include <cstddef>

namespace pursuit {

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

void* AllocateHugeBlock(std::size_t bytes);
void FreeHugeBlock(void* block, std::size_t bytes);

// While this lives, its thread keeps a few freed blocks for the next request of their size, which
// spares the temporaries of each step their page faults. A request of another size frees them.
class HugeBlockReuse {
 public:
  HugeBlockReuse();
  HugeBlockReuse(const HugeBlockReuse&) = delete;
  HugeBlockReuse& operator=(const HugeBlockReuse&) = delete;
  ~HugeBlockReuse();

 private:
  friend void* AllocateHugeBlock(std::size_t bytes);
  friend void FreeHugeBlock(void* block, std::size_t bytes);

  struct Block {
    void* start;
    std::size_t bytes;
  };

  void FreeAll();

  HugeBlockReuse* outer_;
  std::array<Block, 8> blocks_{};  // With a null start where there is none.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_HUGE_BLOCKS_H_
