#include "core/kernels/fourier.h"

#include <fftw3.h>
#include <pthread.h>

#include <mutex>
#include <string>
#include <vector>

#include "core/api/setup_cache.h"
#include "core/kernels/chirp_fourier.h"
#include "core/kernels/execution.h"
#include "core/kernels/split_fourier.h"

namespace pursuit {
namespace {

// Counted as 16 bytes of twiddle factors for each entry.
constexpr Index kCachedPlanBytes = Index{128} << 20;

// FFTW's planner is not thread-safe. Never destroyed, since plans may outlive main.
std::mutex& PlannerMutex() {
  static std::mutex* const kMutex = [] {
    // A process that forks while another thread plans must not inherit the lock as held.
    const auto unlock = [] { PlannerMutex().unlock(); };
    pthread_atfork([] { PlannerMutex().lock(); }, unlock, unlock);
    return new std::mutex;
  }();
  return *kMutex;
}

fftw_complex* Pairs(double* data) { return reinterpret_cast<fftw_complex*>(data); }

}  // namespace

Index QuickLength(Index length) {
  for (;; ++length) {
    Index rest = length;
    for (const Index prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return length;
  }
}

struct FourierPlan::Plan {
  Plan(Kind kind, const Shape& shape, Index entries) {
    // The planner looks only at these addresses, so the pages are never touched.
    Vector in = Vector::Uninitialized(2 * entries);
    Vector out = Vector::Uninitialized(2 * entries);
    const std::vector<int> sizes(shape.begin(), shape.end());
    const int rank = static_cast<int>(sizes.size());
    const std::lock_guard lock(PlannerMutex());
    if (kind == Kind::kRealForward) {
      handle = fftw_plan_dft_r2c(rank, sizes.data(), in.data(), Pairs(out.data()), FFTW_ESTIMATE);
    } else if (kind == Kind::kRealBackward) {
      handle = fftw_plan_dft_c2r(rank, sizes.data(), Pairs(in.data()), out.data(), FFTW_ESTIMATE);
    } else {
      handle = fftw_plan_dft(rank, sizes.data(), Pairs(in.data()), Pairs(out.data()),
                             kind == Kind::kForward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
    }
  }
  Plan(const Plan&) = delete;
  Plan& operator=(const Plan&) = delete;
  ~Plan() {
    const std::lock_guard lock(PlannerMutex());
    fftw_destroy_plan(handle);
  }

  fftw_plan handle;
};

FourierPlan::FourierPlan(Kind kind, const Shape& shape) : kind_(kind) {
  if (shape.size() == 1 && ChirpFourier::Suits(shape[0])) {
    // A transform and its adjoint are planned one after the other, and share their tables.
    thread_local std::weak_ptr<const ChirpFourier> latest;
    chirp_ = latest.lock();
    if (!chirp_ || chirp_->length() != shape[0])
      latest = chirp_ = std::make_shared<const ChirpFourier>(shape[0]);
    return;
  }
  if (shape.size() == 1 && SplitFourier::Suits(kind, shape[0])) {
    split_ = std::make_shared<const SplitFourier>(kind, shape[0]);
    return;
  }
  static auto* const kPlans = new SetupCache(kCachedPlanBytes);
  std::string key = std::to_string(static_cast<int>(kind));
  Index entries = 1;
  for (const Index length : shape) {
    key.append("x").append(std::to_string(length));
    entries *= length;
  }
  plan_ = kPlans->Find<Plan>(key);
  // The bytes for each entry. A large prime factor takes a convolution, with buffers and larger
  // tables. The tables of a plan that was cached count against the cache.
  const bool is_quick = QuickLength(entries) == entries;
  const Index buffers = is_quick ? 0 : 16;
  const Index tables = is_quick ? 12 : 48;
  tables_ = MemoryCharge((plan_ ? buffers : buffers + tables) * entries);
  if (plan_) return;
  plan_ = std::make_shared<const Plan>(kind, shape, entries);
  kPlans->Insert(key, plan_, 16 * entries);
}

void FourierPlan::Run(const double* in, double* out) const {
  if (chirp_) return chirp_->Run(kind_, in, out);
  if (split_) return split_->Run(in, out);
  AbandonIfOverdue();
  auto* input = const_cast<double*>(in);
  if (kind_ == Kind::kRealForward) {
    fftw_execute_dft_r2c(plan_->handle, input, Pairs(out));
  } else if (kind_ == Kind::kRealBackward) {
    fftw_execute_dft_c2r(plan_->handle, Pairs(input), out);
  } else {
    fftw_execute_dft(plan_->handle, Pairs(input), Pairs(out));
  }
}

bool FourierPlan::Aligned(const double* data) {
  return fftw_alignment_of(const_cast<double*>(data)) == 0;
}

}  // namespace pursuit
