// This program counts every block of the heap and every mapping, whichever library asks for it.

#ifndef PURSUIT_TESTS_MEMORY_HEAP_H_
#define PURSUIT_TESTS_MEMORY_HEAP_H_

#include <cstdint>
#include <functional>

namespace pursuit::testing {

// The most bytes that were allocated during `work`, beyond those before it.
std::int64_t PeakBytes(const std::function<void()>& work);

}  // namespace pursuit::testing

#endif  // PURSUIT_TESTS_MEMORY_HEAP_H_
