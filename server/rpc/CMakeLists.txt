pursuit_library(pursuit_rpc PUBLIC pursuit_jobs)
target_compile_definitions(pursuit_rpc PRIVATE PURSUIT_VERSION="${PROJECT_VERSION}")
