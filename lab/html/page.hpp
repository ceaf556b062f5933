// A report as one HTML page that needs no network and no other file.
#pragma once

#include <string>

namespace nadcast {

// For text, and for a quoted attribute.
std::string escaped(std::string_view text);

// `sections` is HTML. `script` runs after Chart.js.
std::string html_page(std::string_view title, std::string_view subtitle, std::string_view sections,
                      std::string_view script);

}  // namespace nadcast
