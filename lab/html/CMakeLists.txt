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
file(READ report.css report_css)
file(READ figures.js figures_js)
file(READ timeline.js timeline_js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
  ${CHART_JS} report.css figures.js timeline.js)
configure_file(assets.cpp.in assets.cpp @ONLY)

add_library(nadcast_html STATIC page.cpp plot.cpp ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
target_link_libraries(nadcast_html PRIVATE fmt::fmt)
