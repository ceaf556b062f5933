// The files that every report carries. The build embeds them: see assets.cpp.in.
#pragma once

#include <string_view>

namespace nadcast::reproduce {

extern const std::string_view kChartJs;
extern const std::string_view kChartJsLicence;
extern const std::string_view kReportJs;
extern const std::string_view kReportCss;

}  // namespace nadcast::reproduce
