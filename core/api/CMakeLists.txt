pursuit_library(pursuit_api PUBLIC Threads::Threads absl::statusor)
