if(NADCAST_SANITIZE)
  return()
endif()

nadcast_test(deploy SOURCES compose_file_test.cpp containers_test.cpp imports_test.cpp install_test.cpp
  LIBRARIES nadcast_test_cluster)
target_compile_definitions(deploy_test PRIVATE NADCAST_BUILD_DIR="${PROJECT_BINARY_DIR}")
# It makes an image first, and its containers keep both cores busy.
set_tests_properties(deploy.containers PROPERTIES
  TIMEOUT 900 RUN_SERIAL ON SKIP_REGULAR_EXPRESSION "there is no Docker engine")
