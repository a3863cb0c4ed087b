// The store's times are microseconds since 1970.

#ifndef PURSUIT_SERVER_STORE_TIMES_H_
#define PURSUIT_SERVER_STORE_TIMES_H_

#include <chrono>

#include "core/api/array.h"
#include "google/protobuf/timestamp.pb.h"

namespace pursuit::server {

inline Index NowMicros() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
}

inline Index Micros(double seconds) { return static_cast<Index>(seconds * 1e6); }

inline void SetTime(Index micros, google::protobuf::Timestamp& time) {
  time.set_seconds(micros / 1'000'000);
  time.set_nanos(static_cast<int>(micros % 1'000'000) * 1000);
}

inline double SecondsBetween(const google::protobuf::Timestamp& from,
                             const google::protobuf::Timestamp& to) {
  return static_cast<double>(to.seconds() - from.seconds()) + (to.nanos() - from.nanos()) * 1e-9;
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_TIMES_H_
