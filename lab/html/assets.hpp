// The files that reports carry. The build embeds them: see assets.cpp.in.
#pragma once

#include <string_view>

namespace nadcast {

extern const std::string_view kChartJs;
extern const std::string_view kChartJsLicence;
extern const std::string_view kReportCss;
extern const std::string_view kFiguresJs;
extern const std::string_view kTimelineJs;

}  // namespace nadcast
