# A report works offline, so the program carries Chart.js and its licence.
find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)
find_file(CHART_JS_LICENCE copyright PATHS /usr/share/doc/libjs-chart.js NO_DEFAULT_PATH)
if(CHART_JS_LICENCE)
  file(READ ${CHART_JS_LICENCE} chart_js_licence)
else()
  # Some systems install no documentation. The script opens with a short notice of its own.
  file(STRINGS ${CHART_JS} notice LIMIT_COUNT 6)
  list(JOIN notice "\n" chart_js_licence)
endif()
file(READ ${CHART_JS} chart_js)
file(READ report.js report_js)
file(READ report.css report_css)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CHART_JS} report.js report.css)
configure_file(assets.cpp.in assets.cpp @ONLY)

add_library(nadcast_reproduce STATIC
  child_process.cpp claim.cpp csv.cpp estimate.cpp files.cpp html.cpp points.cpp reproduction.cpp
  sarhan_das/analytic_model.cpp sarhan_das/beyond.cpp sarhan_das/ideal_dic.cpp
  sarhan_das/limit_figures.cpp sarhan_das/paper.cpp sarhan_das/plots.cpp sarhan_das/server.cpp
  sarhan_das/size_figures.cpp sarhan_das/tuning_figures.cpp sarhan_das/workload_figures.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
target_link_libraries(nadcast_reproduce
  PUBLIC Threads::Threads
  PRIVATE nadcast_experiments PkgConfig::SODIUM)
