# pursuit-server-mpi: the same main, with ranks behind it.

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

add_executable(pursuit-server-mpi blocks.cc join.cc ranks.cc spread_matrix.cc spread_operator.cc)
pursuit_target_defaults(pursuit-server-mpi)
target_link_libraries(pursuit-server-mpi PRIVATE pursuit_server_main MPI::MPI_CXX)
