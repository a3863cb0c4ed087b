pursuit_test(server_test request_fuzz_target)

# Under ThreadSanitizer the scheduler's tests are built without the rest of server_test.
if(CMAKE_CXX_FLAGS MATCHES "sanitize=thread")
  add_executable(scheduler_test scheduler_test.cc ${PROJECT_SOURCE_DIR}/server/jobs/scheduler.cc)
  pursuit_target_defaults(scheduler_test)
  target_link_libraries(scheduler_test PRIVATE pursuit_server_base GTest::gmock GTest::gtest_main)
  add_test(NAME scheduler_test COMMAND scheduler_test --gtest_brief=1)
endif()

add_test(NAME postgres_store_test COMMAND ${PROJECT_SOURCE_DIR}/scripts/with-postgres
         $<TARGET_FILE:server_test> --gtest_brief=1 --gtest_filter=Postgres/*)
set_tests_properties(postgres_store_test PROPERTIES LABELS extras)
