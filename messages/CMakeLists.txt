pkg_check_modules(CAPNP REQUIRED IMPORTED_TARGET capnp)
find_program(CAPNP_TOOL capnp REQUIRED)

file(GLOB schemas CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.capnp)
set(generated ${PROJECT_BINARY_DIR}/generated)
list(TRANSFORM schemas REPLACE "(.+)" "${generated}/messages/\\1.c++" OUTPUT_VARIABLE sources)
list(TRANSFORM schemas REPLACE "(.+)" "${generated}/messages/\\1.h" OUTPUT_VARIABLE headers)
file(MAKE_DIRECTORY ${generated}/messages)
add_custom_command(
  OUTPUT ${sources} ${headers}
  COMMAND ${CAPNP_TOOL} compile -oc++:${generated}/messages ${schemas}
  DEPENDS ${schemas}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})

add_library(nadcast_messages STATIC message.cpp packed_news.cpp validation.cpp ${sources})
target_include_directories(nadcast_messages SYSTEM PUBLIC ${generated})
target_link_libraries(nadcast_messages PUBLIC PkgConfig::CAPNP fmt::fmt)
