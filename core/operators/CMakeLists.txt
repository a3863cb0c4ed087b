pursuit_library(pursuit_operators PUBLIC pursuit_kernels absl::statusor absl::str_format absl::strings)
