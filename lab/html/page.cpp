#include "lab/html/page.hpp"

#include <fmt/format.h>

#include "lab/html/assets.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kPage = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{css}</style>
</head>
<body>
<header><h1>{title}</h1><p class="muted">{subtitle}</p></header>
<main>
{sections}</main>
<footer><details><summary>The plots are drawn by Chart.js, under this licence</summary>
<pre>{licence}</pre></details></footer>
<script>{chart_js}</script>
<script>{script}</script>
</body>
</html>
)";

}  // namespace

std::string escaped(std::string_view text) {
  std::string html;
  for (const char c : text) {
    if (std::string_view("&<>\"'").find(c) == std::string_view::npos) {
      html += c;
    } else {
      html += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return html;
}

std::string html_page(std::string_view title, std::string_view subtitle, std::string_view sections,
                      std::string_view script) {
  return fmt::format(kPage, fmt::arg("title", escaped(title)),
                     fmt::arg("subtitle", escaped(subtitle)), fmt::arg("sections", sections),
                     fmt::arg("css", kReportCss), fmt::arg("licence", escaped(kChartJsLicence)),
                     fmt::arg("chart_js", kChartJs), fmt::arg("script", script));
}

}  // namespace nadcast
