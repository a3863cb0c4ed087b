#ifndef PURSUIT_CORE_OPERATORS_ALGEBRA_BLOCKS_H_
#define PURSUIT_CORE_OPERATORS_ALGEBRA_BLOCKS_H_

#include "core/operators/operator.h"

namespace pursuit {

// factor·A, with its corner at this row and column of each plane.
struct Block {
  OperatorPtr A;
  double factor = 1;
  Index row = 0;
  Index column = 0;
};

// The sum of the blocks, each of which acts on all `planes`. Two blocks either have the same rows
// or share none, and likewise their columns.
OperatorPtr SumOfBlocks(std::vector<Block> blocks, Index planes = 1);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_ALGEBRA_BLOCKS_H_
