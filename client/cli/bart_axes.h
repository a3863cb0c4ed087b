// What BART means by the axes of its files. Arrays from any other format pass through unchanged.

#ifndef PURSUIT_CLIENT_CLI_BART_AXES_H_
#define PURSUIT_CLIENT_CLI_BART_AXES_H_

#include <string>
#include <vector>

#include "client/formats/tensor.h"

namespace pursuit::cli {

// Axes 0 to 2 are space. Off the grid, 1 and 2 count the samples, and 0 a point's coordinates.
inline constexpr int kBartSpaceAxes = 3;
inline constexpr int kBartCoils = 3;
inline constexpr int kBartTime = 10;

// Axes by BART's numbers.
using BartAxes = std::vector<int>;

inline bool IsBart(const formats::Tensor& tensor) { return !tensor.bart_sides.empty(); }

// 1 for an array from another format.
formats::Index BartSide(const formats::Tensor& tensor, int axis);

// Gives a BART array just these axes, in this order. Refuses one that varies along any other.
void TakeBartAxes(const BartAxes& axes, const std::string& source, formats::Tensor& tensor);

// The axes of space along which a BART trajectory moves, and then others until there are `count`.
BartAxes AxesOfTrajectory(const formats::Tensor& trajectory, std::size_t count);

// Takes points whose last axis holds BART's three coordinates, in cycles in the field of view.
// Keeps those of `space`, in cycles a pixel of an image with these `sides`.
void ToCyclesPerPixel(const BartAxes& space, const formats::Shape& sides, const std::string& source,
                      formats::Tensor& points);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_BART_AXES_H_
