#ifndef PURSUIT_CORE_DRIVER_STAND_IN_H_
#define PURSUIT_CORE_DRIVER_STAND_IN_H_

#include "core/driver/method.h"

namespace pursuit {

// Runs a method on an instance that stands in for the caller's, and that is easier in some way. The
// proof is always for the caller's, so a stand-in cannot make an answer wrong.
class StandIn : public Method {
 public:
  SharedWork* BeginStep() override { return method_->BeginStep(); }
  After Step() override { return method_->Step(); }
  void Keep(Archive& archive) override { archive(*method_); }
  void Observe(const Measurement& measurement) override { method_->Observe(measurement); }
  bool Escalate() override { return method_->Escalate(); }
  std::string_view running() const override { return method_->running(); }

 protected:
  MethodPtr method_;
};

// Takes from b what the origin fits, and from the columns what the free ones span, where either is
// so large that the rest would be lost beside it. `origin` may be empty. It and `free` outlive
// the method.
MethodPtr MakeCentred(const Instance& instance, const FreePart& free,
                      const FreePart::Origin& origin, const MethodSetup& setup, MakeMethod make);

// Pulls outliers in to a moderate size, if the fit ignores how far out they are.
MethodPtr MakeWinsorised(const Instance& instance, const MethodSetup& setup, MakeMethod make);

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_STAND_IN_H_
